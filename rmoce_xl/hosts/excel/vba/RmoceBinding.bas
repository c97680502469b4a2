' Excel ties a formula to the add-in when the formula is entered. A file made elsewhere may tie our
' functions to another path, or to nothing, and then they have to be entered again.
Option Explicit
Option Private Module

' Shows nothing, and touches only a template of ours. Gives False if Excel refused something.
Public Function BindTemplate(ByVal book As Object) As Boolean
    Dim cell As Object, loose As Collection, linked As Boolean, wasSaved As Boolean, unread As Long
    On Error GoTo refused
    BindTemplate = True
    If Not IsTemplate(book) Then Exit Function
    wasSaved = book.Saved
    linked = IsLinkedHere(book)
    Set loose = New Collection
    For Each cell In OurCells(book, unread)
        If Not linked Or IsLoose(cell) Then loose.Add cell
    Next cell
    If loose.Count = 0 Then Exit Function
    ' With no Python, entering a formula would only replace its stored result by an error.
    If Not PythonRuns() Then Exit Function
    BindTemplate = (EnterAll(loose).Count = 0)
    If wasSaved Then book.Saved = True
    Exit Function
refused:
    BindTemplate = False
End Function

' The cells that call one of our functions. Of an array, only the first.
' Formulas that a protected sheet hides are counted in `unread`.
Public Function OurCells(ByVal book As Object, ByRef unread As Long) As Collection
    Dim sheet As Object, cell As Object, found As Object, ours As Collection
    Set ours = New Collection
    For Each sheet In book.Worksheets
        Set found = FormulaCells(sheet)
        If Not found Is Nothing Then
            For Each cell In found.Cells
                If IsHidden(cell) Then
                    unread = unread + 1
                ElseIf CallsUs(cell) Then
                    ours.Add cell
                End If
            Next cell
        End If
    Next sheet
    Set OurCells = ours
End Function

' Gives the cells that Excel refused. Excel's settings are put back whatever happens.
Public Function EnterAll(ByVal targets As Collection) As Collection
    Dim cell As Object, refusals As Collection, hadEvents As Boolean, wasMode As Long
    Set refusals = New Collection
    hadEvents = Application.EnableEvents
    wasMode = Application.Calculation
    On Error Resume Next
    Application.EnableEvents = False
    ' Or each entry would recalculate all that depends on it.
    Application.Calculation = xlCalculationManual
    For Each cell In targets
        If Not EnterAgain(cell) Then refusals.Add cell
    Next cell
    Application.Calculation = wasMode
    Application.EnableEvents = hadEvents
    Set EnterAll = refusals
End Function

' Every template has this name, and so has every report that was made from one.
Private Function IsTemplate(ByVal book As Object) As Boolean
    On Error GoTo absent
    IsTemplate = (book.Names("rmoce_format").Name <> "")
absent:
End Function

' A workbook that was saved with its formulas bound lists this add-in among its links.
Private Function IsLinkedHere(ByVal book As Object) As Boolean
    Dim links As Variant, i As Long
    On Error GoTo unknown
    links = book.LinkSources(xlExcelLinks)
    If Not IsArray(links) Then Exit Function
    For i = LBound(links) To UBound(links)
        If LCase$(links(i)) = LCase$(ThisWorkbook.FullName) Then IsLinkedHere = True
    Next i
unknown:
End Function

Private Function IsLoose(ByVal cell As Object) As Boolean
    IsLoose = (BareFormula(cell.Formula) <> cell.Formula)
    If IsError(cell.Value2) Then
        If CStr(cell.Value2) = CStr(CVErr(xlErrName)) Then IsLoose = True
    End If
End Function

Private Function PythonRuns() As Boolean
    Dim server As Object
    On Error GoTo failed
    Set server = PythonServer()
    PythonRuns = True
failed:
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

' Excel may refuse to read a hidden formula, or give it as empty.
Private Function IsHidden(ByVal cell As Object) As Boolean
    On Error GoTo refused
    If cell.HasFormula Then IsHidden = (cell.Formula = "")
    Exit Function
refused:
    IsHidden = True
End Function

Private Function CallsUs(ByVal cell As Object) As Boolean
    If Not cell.HasFormula Then Exit Function
    If cell.HasArray Then
        If cell.Address <> cell.CurrentArray.Cells(1, 1).Address Then Exit Function
    End If
    CallsUs = BareFormula(cell.Formula) <> ""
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
