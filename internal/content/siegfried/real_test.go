package siegfried

import (
	"archive/zip"
	"bytes"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/spool"
)

func epub(t *testing.T) string {
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	entry, err := archive.Create("mimetype")
	must(t, err)
	_, err = io.WriteString(entry, "application/epub+zip")
	must(t, err)
	must(t, archive.Close())
	return content.String()
}

func TestRealSiegfried(t *testing.T) {
	path := os.Getenv("LTP_TEST_SF")
	if path == "" {
		t.Skip("needs siegfried (set LTP_TEST_SF to the path of sf)")
	}
	tool, err := Open(t.Context(), path)
	must(t, err)
	if info := tool.Info(); !strings.HasPrefix(info.Version, "1.") || !strings.Contains(info.Details, "DROID_SignatureFile") {
		t.Errorf("Info() = %+v", info)
	}
	cases := []struct {
		content, name string
		want          pronom.Result
	}{
		{"GIF89a\x01\x00\x01\x00\x00\x00\x00;", "a.gif?size=1", pronom.Result{PUIDs: []string{"fmt/4"}, Basis: pronom.BasisByte}},
		{"<!DOCTYPE html><p>", "a.jpg", pronom.Result{PUIDs: []string{"fmt/471"}, Basis: pronom.BasisByte, ExtensionMismatch: true}},
		{epub(t), "a.epub", pronom.Result{PUIDs: []string{"fmt/483"}, Basis: pronom.BasisContainer}},
		{"p { color: red }", "a.css", pronom.Result{PUIDs: []string{"x-fmt/224"}, Basis: pronom.BasisExtension}},
		{"plain words", "", pronom.Result{PUIDs: []string{"x-fmt/111"}, Basis: pronom.BasisText}},
		{"\x00\x01\x02", "", pronom.Result{Basis: pronom.BasisNone}},
		{"", "", pronom.Result{Basis: pronom.BasisNone}},
		{epub(t)[:60], "", pronom.Result{Basis: pronom.BasisNone, Problem: `siegfried reports "zip: not a valid zip file"`}},
	}
	batch := tool.NewBatch(t.TempDir())
	for _, c := range cases {
		must(t, batch.Add(spool.Bytes([]byte(c.content)), pronom.Hint{URL: "http://a.example/" + c.name}))
	}
	results, err := batch.Run(t.Context())
	must(t, err)
	for i, c := range cases {
		if diff := cmp.Diff(c.want, results[i]); diff != "" {
			t.Errorf("%.20q: %s", c.content, diff)
		}
	}
	if format, _ := tool.Format("fmt/4"); format.Name != "Graphics Interchange Format" || format.Version != "89a" {
		t.Errorf("fmt/4 is %+v", format)
	}
}
