<office:document-content><office:automatic-styles><style:style style:name="h" style:family="table"><style:table-properties table:display="false"/></style:style></office:automatic-styles>
<office:body><office:spreadsheet><table:table table:name="one" table:style-name="h">
<table:table-row><table:table-cell><text:p>type</text:p></table:table-cell><table:table-cell><text:p>a<text:s text:c="2"/>b</text:p></table:table-cell><table:table-cell office:value-type="date" office:date-value="2026-08-07"/></table:table-row>
<table:table-row><table:table-cell><text:p>guest</text:p></table:table-cell><table:table-cell table:number-columns-spanned="2" table:number-rows-spanned="1" table:formula="of:=1+2" office:value-type="float" office:value="3"/><table:covered-table-cell/></table:table-row>
<table:table-row table:number-rows-repeated="9"><table:table-cell table:number-columns-repeated="9"/></table:table-row>
</table:table></office:spreadsheet></office:body></office:document-content>
