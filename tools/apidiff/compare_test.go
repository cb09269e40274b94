package main

import (
	"os"
	"strings"
	"testing"
	"testing/fstest"
)

const (
	releasedFront = `package front
import "sample/internal/note"
type Note = note.Note
type Report struct {
	Count int "json:\"count\""
	Notes []Note
}
func (Report) Done() bool { return true }
type Archive struct{}
func (*Archive) Run() Report { return Report{} }
func (*Archive) Inside() note.Private { return note.Private{} }
`
	releasedNote = `package note
type Level string
func (Level) Grave() bool { return true }
type Note struct {
	Level Level "json:\"level\""
	File string
}
type Private struct{ Field int }
`
	movedFront = `package front
import "sample/front/report"
type Note = report.Note
type Report = report.Report
type Archive struct{}
func (*Archive) Run() Report { return Report{} }
func (*Archive) Inside() int { return 0 }
`
	movedReport = `package report
type Level string
func (Level) Grave() bool { return true }
type Note struct {
	Level Level "json:\"level\""
	File string
}
type Report struct {
	Count int "json:\"count\""
	Notes []Note
	Added bool
}
func (Report) Done() bool { return true }
`
)

func writeModule(t *testing.T, sources map[string]string) string {
	t.Helper()
	files := fstest.MapFS{"go.mod": {Data: []byte("module sample\n\ngo 1.24\n")}}
	for folder, source := range sources {
		files[folder+"/a.go"] = &fstest.MapFile{Data: []byte(source)}
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, files); err != nil {
		t.Fatal(err)
	}
	return dir
}

// Each case moves the types to another package, and makes one more change.
func TestChangesAreSeenThroughAliases(t *testing.T) {
	p := promise{packages: []string{"front", "front/report"}, exceptions: []string{"front.Archive.Inside"}}
	released := writeModule(t, map[string]string{"front": releasedFront, "internal/note": releasedNote})
	for name, c := range map[string]struct{ from, to, want string }{
		"only moved":          {},
		"field removed":       {from: "File string", want: "Note.File: removed"},
		"field retyped":       {from: "Count int", to: "Count int64", want: "front.Report.Count: changed from int to int64"},
		"method removed":      {from: "Done()", to: "done()", want: "Report.Done: removed"},
		"deep method removed": {from: "Grave()", to: "grave()", want: "Level.Grave: removed"},
		"alias removed":       {from: "type Note = report.Note", want: "front.Note: removed"},
		"tag renamed":         {from: "count", to: "total", want: `front.Report.Count: JSON tag changed from "count" to "total"`},
		"deep tag renamed":    {from: "level", to: "grade", want: "Note.Level: JSON tag changed"},
		"tag added":           {from: "File string", to: "File string `json:\"-\"`", want: "Note.File: JSON tag changed"},
	} {
		t.Run(name, func(t *testing.T) {
			current := writeModule(t, map[string]string{
				"front":        strings.Replace(movedFront, c.from, c.to, 1),
				"front/report": strings.Replace(movedReport, c.from, c.to, 1),
			})
			changes, err := p.incompatibleChanges(released, current)
			if err != nil {
				t.Fatal(err)
			}
			got := strings.Join(changes, "\n")
			if !strings.Contains(got, c.want) || (c.want == "" && got != "") {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
