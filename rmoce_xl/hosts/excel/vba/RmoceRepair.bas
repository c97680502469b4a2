' The one macro that a user runs: Alt+F8, type its name, Enter.
Option Explicit

Public Sub RmoceRepairFormulas()
    Dim targets As Collection, refusals As Collection, cell As Object, message As String
    Dim unread As Long
    If ActiveWorkbook Is Nothing Then Exit Sub
    message = StartFailure()
    If message <> "" Then
        MsgBox "Run: rmoce-xl doctor" & vbLf & Advice(message) & vbLf & message, vbCritical, "rmoce-xl"
        Exit Sub
    End If
    Set targets = OurCells(ActiveWorkbook, unread)
    Set refusals = EnterAll(targets)
    message = "Formulas entered again: " & (targets.Count - refusals.Count)
    If unread > 0 Then
        message = message & vbLf & "Hidden on a protected sheet, and so not read: " & unread
    End If
    If refusals.Count > 0 Then
        message = message & vbLf & "Excel refused these (protected, or too long):"
    End If
    For Each cell In refusals
        message = message & " " & cell.Worksheet.Name & "!" & cell.Address(False, False)
    Next cell
    MsgBox message, vbInformation, "rmoce-xl"
End Sub

' Doctor cannot see this cause, since Defender stops only what Office itself starts.
Private Function Advice(ByVal failure As String) As String
    If InStr(failure, "Could not create Python process") = 0 Then Exit Function
    Advice = "If it finds no fault, Microsoft Defender may forbid Office to start programs. " & _
        "If your firm allows it, run: rmoce-xl serve" & vbLf
End Function
