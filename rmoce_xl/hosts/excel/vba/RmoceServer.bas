' Chooses the server: the user's if it is running, and otherwise our own.
' A failed start is remembered. Each try takes seconds, and a workbook may have hundreds of cells.
Option Explicit
Option Private Module

Private Const PAUSE_SECONDS As Long = 60

Private lastFailure As String
Private failedAt As Date

Public Function PythonServer() As Object
    Dim server As Object
    Set server = RunningServer()
    If server Is Nothing Then Set server = OwnServer()
    Set PythonServer = server
End Function

Private Function OwnServer() As Object
    If lastFailure <> "" Then
        If Abs(DateDiff("s", failedAt, Now)) < PAUSE_SECONDS Then Err.Raise 1000, , lastFailure
    End If
    On Error GoTo failed
    Set OwnServer = ActivatedServer()
    lastFailure = ""
    Exit Function
failed:
    lastFailure = "Python did not start. " & Err.Description
    failedAt = Now
    Err.Raise 1000, , lastFailure
End Function

' Tries now, even within the pause. Gives "" if Python runs.
Public Function StartFailure() As String
    Dim server As Object
    lastFailure = ""
    On Error Resume Next
    Set server = PythonServer()
    StartFailure = lastFailure
End Function
