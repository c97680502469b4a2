' Turns a formula's arguments into plain values, and Python's answer into cells.
Option Explicit
Option Private Module

' An omitted argument goes as a blank, which also means its default.
Public Function CellsFromPython(ByVal functionName As String, ByVal given As Variant) As Variant
    Dim values() As Variant, i As Long
    On Error GoTo failed
    ReDim values(LBound(given) To UBound(given))
    For i = LBound(given) To UBound(given)
        If IsObject(given(i)) Then
            values(i) = RangeValues(given(i))
        ElseIf Not IsMissing(given(i)) Then
            values(i) = given(i)
        End If
    Next i
    CellsFromPython = WithErrors(CallPython(functionName, values))
    Exit Function
failed:
    CellsFromPython = CVErr(2015)
End Function

' Value2, because Value cuts a currency cell to four decimals.
Private Function RangeValues(ByVal source As Object) As Variant
    Dim used As Object, height As Long
    ' Of a union such as (A1:A5,C1:C5), Value2 would give the first area alone.
    If source.Areas.Count > 1 Then Err.Raise 5
    height = source.Rows.Count
    If height > 2 And source.Row + height - 1 = source.Worksheet.Rows.Count Then
        Set used = source.Worksheet.UsedRange
        height = used.Row + used.Rows.Count - source.Row
        ' Two rows stay, or columns would read as a single row.
        If height < 2 Then height = 2
        Set source = source.Resize(height)
    End If
    RangeValues = source.Value2
End Function

' xlwings gives one value, a row as a list, or a table.
Private Function WithErrors(ByVal answer As Variant) As Variant
    Dim i As Long, j As Long
    If Not IsArray(answer) Then
        answer = CellValue(answer)
    ElseIf IsTable(answer) Then
        For i = LBound(answer, 1) To UBound(answer, 1)
            For j = LBound(answer, 2) To UBound(answer, 2)
                answer(i, j) = CellValue(answer(i, j))
            Next j
        Next i
    Else
        For i = LBound(answer) To UBound(answer)
            answer(i) = CellValue(answer(i))
        Next i
    End If
    WithErrors = answer
End Function

Private Function IsTable(ByRef answer As Variant) As Boolean
    On Error GoTo oneDimension
    IsTable = UBound(answer, 2) >= LBound(answer, 2)
oneDimension:
End Function

Private Function CellValue(ByVal item As Variant) As Variant
    CellValue = item
    If VarType(item) <> vbString Then Exit Function
    If ErrorNumber(item) <> 0 Then CellValue = CVErr(ErrorNumber(item))
End Function
