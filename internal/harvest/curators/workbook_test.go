package curators

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// workbook packs sheets, given as the XML of their rows. The third is hidden.
func workbook(t testing.TB, shared string, sheets ...string) []byte {
	t.Helper()
	const (
		main      = `xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
		relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
		links     = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">`
	)
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	add := func(name, content string) {
		part, err := archive.Create(name)
		if err == nil {
			_, err = io.WriteString(part, content)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	var names, targets string
	for i, sheet := range sheets {
		names += fmt.Sprintf(`<sheet name="List%d" sheetId="%[1]d" r:id="r%[1]d" state=%q/>`, i+1, []string{"visible", "visible", "hidden"}[i])
		targets += fmt.Sprintf(`<Relationship Id="r%d" Type="%s/worksheet" Target="worksheets/sheet%[1]d.xml"/>`, i+1, relations)
		rows, merges, _ := strings.Cut(sheet, "<mergeCells>")
		add(fmt.Sprintf("xl/worksheets/sheet%d.xml", i+1), "<worksheet "+main+"><sheetData>"+rows+"</sheetData><mergeCells>"+merges+"</mergeCells></worksheet>")
	}
	add("_rels/.rels", links+`<Relationship Id="r" Type="`+relations+`/officeDocument" Target="xl/workbook.xml"/></Relationships>`)
	add("xl/workbook.xml", "<workbook "+main+` xmlns:r="`+relations+`"><sheets>`+names+"</sheets></workbook>")
	add("xl/_rels/workbook.xml.rels", links+targets+"</Relationships>")
	add("xl/sharedStrings.xml", "<sst "+main+">"+shared+"</sst>")
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

func textRow(cells ...string) string {
	return `<row><c t="inlineStr"><is><t>` + strings.Join(cells, `</t></is></c><c t="inlineStr"><is><t>`) + "</t></is></c></row>"
}

const (
	sharedTitle = `<si><r><t xml:space="preserve">Hory </t></r><r><t>"a";` + "\n" + `sníh</t></r><rPh><t>x</t></rPh></si>`
	richRows    = `<row r="5"><c r="A5" t="str"><f>X1</f><v>a.example</v></c><c r="B5" t="s"><v>0</v></c><c r="D5"><v>2023182</v></c><c r="H5"><v>1</v></c></row>` +
		`<row r="7"><c r="A7" t="inlineStr"><is><r><t>b.</t></r><r><t>example</t></r></is></c><c r="D7"><v>1.5</v></c></row>`
)

func TestWorkbook(t *testing.T) {
	first := textRow("Seznam webů") + textRow("URL", "Název", "ISSN", "Sysno") + richRows
	sites, findings := parse(workbook(t, sharedTitle, first, textRow("c.example"), textRow("url")+textRow("old.example")), "")
	want := []Site{{URL: "http://a.example", Title: `Hory "a"; sníh`, SystemNumber: "002023182"}, {URL: "http://b.example"}, {URL: "http://c.example"}}
	if diff := cmp.Diff(want, sites); diff != "" {
		t.Error(diff)
	}
	if len(findings) != 2 || !strings.HasPrefix(findings[0].Message, `sheet "List1", row 7: the system number`) || !strings.HasSuffix(findings[1].Message, `"List3"`) {
		t.Error(findings)
	}
}

func TestMergedCellsAndFormulasWithoutAValue(t *testing.T) {
	formula := strings.Replace(textRow("c.example"), "</row>", `<c r="B5"><f>B3</f><v></v></c><c r="C5" t="str"><f>""</f><v></v></c></row>`, 1)
	sheet := textRow("url", "title") + "<row/>" + textRow("a.example", "A") + textRow("b.example") + formula +
		`<mergeCells><mergeCell ref="A1:A2"/><mergeCell ref="B1:B2"/><mergeCell ref="B3:B4"/>`
	sites, findings := parse(workbook(t, "", sheet), "")
	if diff := cmp.Diff([]Site{{URL: "http://a.example", Title: "A"}, {URL: "http://b.example", Title: "A"}, {URL: "http://c.example"}}, sites); diff != "" {
		t.Error(diff)
	}
	if len(findings) != 1 || !strings.Contains(findings[0].Message, `such as "B5";`) {
		t.Error(findings)
	}
}

func TestBadWorkbooksAreRefused(t *testing.T) {
	whole := workbook(t, "", textRow("url")+textRow("a.example"))
	for want, data := range map[string][]byte{
		"cut short":                    whole[:len(whole)-30],
		`sheet1.xml" is damaged`:       workbook(t, "", textRow("url")+textRow("a.example")+"<row></c>"+textRow("b.example")),
		"no header names a URL column": workbook(t, "", textRow("title")+textRow("A")),
		"it is too large":              workbook(t, strings.Repeat("<si>", maxDepth), ""),
		"unpacks to more than 64 MiB":  withLastPartSize(whole, "\xff\xff\xff\x7f"),
	} {
		if sites, findings := parse(data, ""); len(sites) > 0 || len(findings) != 1 || !strings.Contains(findings[0].String(), want) {
			t.Errorf("got %v, %v, want %s", sites, findings, want)
		}
	}
}

func withLastPartSize(archive []byte, size string) []byte {
	const sizeOffset = 24
	changed := bytes.Clone(archive)
	copy(changed[bytes.LastIndex(archive, []byte("PK\x01\x02"))+sizeOffset:], size)
	return changed
}

// FuzzWorkbook changes the XML, because ZIP's checksums would stop nearly every change of the file.
func FuzzWorkbook(f *testing.F) {
	f.Add(sharedTitle, textRow("url", "title")+richRows)
	f.Add("", `<row r="-1"><c r="XFD9" t="s" s="9"><v>-1</v></c></row>`)
	f.Fuzz(func(t *testing.T, shared, sheet string) {
		if sites, findings := parse(workbook(t, shared, sheet), ""); len(sites) == 0 && len(findings) == 0 {
			t.Fatal("neither a site nor a finding")
		}
	})
}
