' Reaches Python through xlwings' DLL. This stands in for xlwings' own module, which takes its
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

' The server that `rmoce-xl serve` started, or Nothing. Given a class, the DLL starts no program.
Public Function RunningServer() As Object
    Dim server As Variant, status As Long
    If Not DllLoads() Then Exit Function
    ' -1 drops the last connection: the DLL does not always notice that its server was restarted.
    status = XLPyDLLActivateAuto(server, ServerClass(), -1)
    status = XLPyDLLActivateAuto(server, ServerClass(), 1)
    If status = 0 Then Set RunningServer = server
End Function

' The DLL starts the server at the first call, and again if it has died.
Public Function ActivatedServer() As Object
    Dim server As Variant
    If Not DllLoads() Then Err.Raise 1000, , "Cannot load " & DllFolder() & "\" & DLL_NAME
    If XLPyDLLActivateAuto(server, ServerCommand(), 1) <> 0 Then Err.Raise 1000, , server
    Set ActivatedServer = server
End Function

Private Function DllLoads() As Boolean
    Dim path As String
    path = DllFolder() & "\" & DLL_NAME
    DllLoads = (LoadLibraryW(StrPtr(path)) <> 0)
End Function

' No workbook is passed: xlwings would look in it for embedded Python code.
' The brackets send copies, as xlwings' own wrappers do.
Public Function CallPython(ByVal functionName As String, ByVal values As Variant) As Variant
    CallPython = PythonServer().CallUDF("rmoce_udfs", (functionName), (values))
End Function
