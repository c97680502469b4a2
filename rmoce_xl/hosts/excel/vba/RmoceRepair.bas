' A file made elsewhere may tie our functions to another path, or to nothing.
Option Explicit

' To run it: Alt+F8, type its name, Enter.
Public Sub RmoceRepairFormulas()
    Dim sheet As Object, cell As Object, found As Object, entered As Long, refused As String
    If ActiveWorkbook Is Nothing Then Exit Sub
    If Not PythonStarts() Then Exit Sub
    For Each sheet In ActiveWorkbook.Worksheets
        Set found = FormulaCells(sheet)
        If Not found Is Nothing Then
            For Each cell In found.Cells
                If NeedsEntering(cell) Then
                    If EnterAgain(cell) Then
                        entered = entered + 1
                    Else
                        refused = refused & " " & sheet.Name & "!" & cell.Address(False, False)
                    End If
                End If
            Next cell
        End If
    Next sheet
    If refused <> "" Then refused = vbLf & "Excel refused these (protected, or too long):" & refused
    MsgBox "Formulas entered again: " & entered & refused, vbInformation, "rmoce-xl"
End Sub

Private Function PythonStarts() As Boolean
    Dim server As Object
    On Error GoTo failed
    Set server = PythonServer()
    PythonStarts = True
    Exit Function
failed:
    MsgBox Err.Description & vbLf & "Run: rmoce-xl doctor", vbCritical, "rmoce-xl"
End Function

' SpecialCells fails where there is no formula, and on a protected sheet.
Private Function FormulaCells(ByVal sheet As Object) As Object
    If sheet.ProtectContents Then
        Set FormulaCells = sheet.UsedRange
    Else
        On Error Resume Next
        Set FormulaCells = sheet.UsedRange.SpecialCells(xlCellTypeFormulas)
    End If
End Function

Private Function NeedsEntering(ByVal cell As Object) As Boolean
    If Not cell.HasFormula Then Exit Function
    If cell.HasArray Then
        If cell.Address <> cell.CurrentArray.Cells(1, 1).Address Then Exit Function
    End If
    NeedsEntering = BareFormula(cell.Formula) <> ""
End Function

Private Function EnterAgain(ByVal cell As Object) As Boolean
    On Error GoTo refused
    If IsFixedArray(cell) Then
        cell.CurrentArray.FormulaArray = BareFormula(cell.FormulaArray)
    ElseIf CanSpill(cell) Then
        cell.Formula2 = BareFormula(cell.Formula2)
    Else
        cell.Formula = BareFormula(cell.Formula)
    End If
    EnterAgain = True
refused:
End Function

Private Function IsFixedArray(ByVal cell As Object) As Boolean
    IsFixedArray = cell.HasArray
    If IsFixedArray And CanSpill(cell) Then IsFixedArray = Not cell.HasSpill
End Function

Private Function CanSpill(ByVal cell As Object) As Boolean
    On Error GoTo olderExcel
    CanSpill = cell.Formula2 <> ""
olderExcel:
End Function

' The formula with no prefix before our functions, or "" if it calls none of them.
Private Function BareFormula(ByVal formula As String) As String
    Dim i As Long, letter As String, quote As String, word As String, done As String
    Dim ours As Boolean
    For i = 1 To Len(formula)
        letter = Mid$(formula, i, 1)
        If quote <> "" Then
            If letter = quote Then quote = ""
            word = word & letter
        ElseIf InStr("=+-*/^&<>%@,;:(){} " & vbLf, letter) = 0 Then
            If letter = """" Or letter = "'" Then quote = letter
            word = word & letter
        Else
            If letter = "(" Then
                If OurFunction(word) <> "" Then
                    word = OurFunction(word)
                    ours = True
                End If
            End If
            done = done & word & letter
            word = ""
        End If
    Next i
    If ours Then BareFormula = done & word
End Function

Private Function OurFunction(ByVal word As String) As String
    Dim candidate As Variant, prefix As String
    For Each candidate In FunctionNames()
        If UCase$(Right$(word, Len(candidate))) = candidate Then
            prefix = LCase$(Left$(word, Len(word) - Len(candidate)))
            If IsPrefix(prefix) And Len(candidate) > Len(OurFunction) Then OurFunction = candidate
        End If
    Next candidate
End Function

Private Function IsPrefix(ByVal prefix As String) As Boolean
    IsPrefix = prefix = "" Or prefix = "_xll." Or prefix = "_xludf." _
        Or Right$(prefix, 1) = "!" Or prefix = "_xldudf_" Or prefix Like "_xldudf_*_"
End Function
