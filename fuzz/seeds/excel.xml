<worksheet><dimension ref="A1:C4"/><sheetData>
<row r="1"><c r="A1" t="inlineStr"><is><t>type</t></is></c><c r="B1" t="inlineStr"><is><t>ad</t></is></c><c r="C1" t="str"><f>"weight"</f><v>weight</v></c></row>
<row r="2"><c r="A2" t="inlineStr"><is><t>guest</t></is></c><c r="B2" s="1"><v>46241</v></c><c r="C2"><f>1+2</f><v>3</v></c></row>
<row r="3"><c r="B3" s="2"><v>1.5</v></c><c r="C3" t="b"><v>1</v></c></row>
<row r="4"><c r="A4"><v>7</v></c><c r="B4" t="e"><v>#N/A</v></c><c r="C4"><v>2</v></c></row>
</sheetData><mergeCells count="1"><mergeCell ref="A2:A3"/></mergeCells></worksheet>
