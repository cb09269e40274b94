package main

import (
	"fmt"
	"io"
	"net/url"
	"path/filepath"
	"strconv"
	"strings"

	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/safe"
	"example.org/ltp/pipeline"
)

// droidCSV writes DROID's CSV with one row for each format of a file.
type droidCSV struct {
	out io.Writer
	id  int
	// container is the one whose payloads are being written, and containerID its row.
	container   string
	containerID int
}

func newDroidCSV(out io.Writer) *droidCSV {
	d := &droidCSV{out: out}
	d.row("ID", "PARENT_ID", "URI", "FILE_PATH", "NAME", "METHOD", "STATUS", "SIZE", "TYPE", "EXT", "LAST_MODIFIED",
		"EXTENSION_MISMATCH", "HASH", "FORMAT_COUNT", "PUID", "MIME_TYPE", "FORMAT_NAME", "FORMAT_VERSION")
	return d
}

// row quotes every field, as DROID does and encoding/csv cannot.
func (d *droidCSV) row(fields ...string) {
	for i, field := range fields {
		fields[i] = `"` + strings.ReplaceAll(safe.Cell(safe.Name(field)), `"`, `""`) + `"`
	}
	fmt.Fprintln(d.out, strings.Join(fields, ","))
}

func fileURI(path string) (uri, absolute string) {
	absolute, _ = filepath.Abs(path)
	return (&url.URL{Scheme: "file", Path: absolute, OmitHost: true}).String(), absolute
}

func (d *droidCSV) add(file pipeline.Identified) {
	uri, path := fileURI(file.File)
	name := filepath.Base(path)
	parent := ""
	modified := file.Modified.Format("2006-01-02T15:04:05")
	hint := pronom.Hint{Name: name}
	if file.Container != "" {
		uri, path = fileURI(file.Container)
		if file.Container != d.container {
			d.id++
			d.container = file.Container
			d.containerID = d.id
			d.row(strconv.Itoa(d.id), "", uri, path, filepath.Base(path), "", "Done", "", "Container", "", "", "false", "", "", "", "", "", "")
		}
		uri = "warc:" + uri + "!/" + file.Timestamp + "/" + url.PathEscape(file.URL)
		path = ""
		name = file.URL
		parent = strconv.Itoa(d.containerID)
		modified = ""
		hint = pronom.Hint{URL: file.URL}
	}
	d.id++
	formats := file.Formats
	if len(formats) == 0 {
		formats = []pipeline.Format{{}}
	}
	for _, format := range formats {
		d.row(strconv.Itoa(d.id), parent, uri, path, name, droidMethod(pronom.Basis(file.Basis)), "Done", strconv.FormatInt(file.Size, 10),
			"File", hint.Extension(), modified, strconv.FormatBool(file.ExtensionMismatch), "", strconv.Itoa(len(file.Formats)),
			format.PUID, strings.Join(format.MIME, ", "), format.Name, format.Version)
	}
}

// droidMethod gives "Text", "Markup" and "MIME" for the evidence that DROID does not have.
func droidMethod(basis pronom.Basis) string {
	return map[pronom.Basis]string{
		pronom.BasisByte: "Signature", pronom.BasisContainer: "Container", pronom.BasisExtension: "Extension",
		pronom.BasisText: "Text", pronom.BasisMarkup: "Markup", pronom.BasisMIME: "MIME",
	}[basis]
}
