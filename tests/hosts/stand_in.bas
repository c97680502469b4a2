' Takes the place of RmoceBridge, and shows as JSON what passes through the wrappers.

Public Reply As Variant
Public Received As String
Public Starts As Long
Public StartError As String
Public Serving As Boolean

Public Function CallPython(ByVal functionName As String, ByVal values As Variant) As Variant
    Dim server As Object
    Set server = PythonServer()
    Received = "[" & Json(functionName) & "," & Json(values) & "]"
    If IsEmpty(Reply) Then Err.Raise 1000, , "The call failed."
    CallPython = Reply
End Function

Public Function RunningServer() As Object
    Set RunningServer = Nothing
    If Serving Then Set RunningServer = New Collection
End Function

Public Function ActivatedServer() As Object
    Starts = Starts + 1
    If StartError <> "" Then Err.Raise 1000, , StartError
    Set ActivatedServer = New Collection
End Function

Public Sub MacroOptions(Macro, Category, ArgumentDescriptions, Description)
    Received = Received & "," & Json(Array(Macro, Category, Description, ArgumentDescriptions))
End Sub

Public Function Json(ByVal item As Variant) As String
    Dim i As Long, j As Long, parts As String, row As String
    If IsArray(item) Then
        For i = LBound(item, 1) To UBound(item, 1)
            If HasColumns(item) Then
                row = ""
                For j = LBound(item, 2) To UBound(item, 2)
                    row = row & "," & Json(item(i, j))
                Next j
                parts = parts & ",[" & Mid(row, 2) & "]"
            Else
                parts = parts & "," & Json(item(i))
            End If
        Next i
        Json = "[" & Mid(parts, 2) & "]"
    ElseIf IsError(item) Then
        Json = "{""error"":" & Replace(CStr(item), "Error", "") & "}"
    ElseIf IsEmpty(item) Then
        Json = "null"
    ElseIf VarType(item) = vbString Then
        Json = """" & Replace(Replace(item, "\", "\\"), """", "\""") & """"
    Else
        Json = Replace(CStr(item), ",", ".")
    End If
End Function

Private Function HasColumns(item As Variant) As Boolean
    On Error GoTo done
    HasColumns = UBound(item, 2) >= 0
done:
End Function
