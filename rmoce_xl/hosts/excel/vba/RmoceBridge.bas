' Starts Python through xlwings' DLL. This stands in for xlwings' own module, which takes its
' interpreter and import path from the active workbook. Here nothing is read from a workbook.
Option Explicit
Option Private Module

#If Win64 Then
    Private Const DLL_NAME As String = "xlwings64-${xlwings}.dll"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings64-${xlwings}.dll" (ByRef Result As Variant, Optional ByVal Config As String = "", Optional ByVal mode As Long = 1) As Long
#Else
    Private Const DLL_NAME As String = "xlwings32-${xlwings}.dll"
    Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings32-${xlwings}.dll" (ByRef Result As Variant, Optional ByVal Config As String = "", Optional ByVal mode As Long = 1) As Long
#End If
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal path As LongPtr) As LongPtr

' The DLL starts the server at the first call, and again if it has died.
Public Function ActivatedServer() As Object
    Dim path As String, server As Variant
    path = DllFolder() & "\" & DLL_NAME
    If LoadLibraryW(StrPtr(path)) = 0 Then Err.Raise 1000, , "Cannot load " & path
    If XLPyDLLActivateAuto(server, ServerCommand(), 1) <> 0 Then Err.Raise 1000, , server
    Set ActivatedServer = server
End Function

' No workbook is passed: xlwings would look in it for embedded Python code.
' The brackets send copies, as xlwings' own wrappers do.
Public Function CallPython(ByVal functionName As String, ByVal values As Variant) As Variant
    CallPython = PythonServer().CallUDF("rmoce_udfs", (functionName), (values))
End Function
