Option Explicit

Private WithEvents host As Application

' Excel may refuse help texts until a workbook is visible. Then we wait for one.
Private Sub Workbook_Open()
    If Not Described() Then Set host = Application
End Sub

Private Sub host_WorkbookActivate(ByVal Wb As Workbook)
    If Described() Then Set host = Nothing
End Sub

Private Function Described() As Boolean
    On Error GoTo refused
    DescribeFunctions
    Described = True
refused:
    ThisWorkbook.Saved = True
End Function
