Option Explicit

Private WithEvents host As Application
Private hasHelp As Boolean
Private waiting As Object

Private Sub Workbook_Open()
    Dim book As Object
    Set host = Application
    hasHelp = Described()
    For Each book In Application.Workbooks
        BindOrWait book
    Next book
End Sub

Private Sub host_WorkbookOpen(ByVal Wb As Workbook)
    BindOrWait Wb
End Sub

' Excel may refuse help texts until a workbook is visible, and edits until Protected View has gone.
Private Sub host_WorkbookActivate(ByVal Wb As Workbook)
    Dim book As Object
    If Not hasHelp Then hasHelp = Described()
    If waiting Is Nothing Then Exit Sub
    Set book = waiting
    Set waiting = Nothing
    BindTemplate book
End Sub

Private Sub BindOrWait(ByVal book As Object)
    If Not BindTemplate(book) Then Set waiting = book
End Sub

Private Function Described() As Boolean
    On Error GoTo refused
    DescribeFunctions
    Described = True
refused:
    ThisWorkbook.Saved = True
End Function
