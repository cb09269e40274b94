package finding

import (
	"cmp"
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/ltp/internal/dev/testenv"
)

var update = flag.Bool("update", false, "write docs/findings.md anew")

const manualHead = `# Finding codes

<!-- Made from the comments on the codes: go test ./internal/finding -update -->

A finding is one oddity. It has a stable ` + "`code`" + `, a ` + "`severity`" + `, a ` + "`message`" + ` and, where known, a ` + "`file`" + ` and a byte
` + "`offset`" + `. Repeats in one file are one finding with a ` + "`count`" + ` and the first five ` + "`offsets`" + `. Findings are printed, kept in
the journal, and recorded in the package's PREMIS.

| Severity | Effect |
|---|---|
| ` + "`error`" + ` | Needs a person: the harvest is refused, the container held or the package invalid. Exit code 3 |
| ` + "`warning`" + ` | Off the standard, with nothing lost. Stored, and on record |
| ` + "`info`" + ` | On record only |

A code may have different severities: a cut last record is an error, but a warning in a ` + "`.open`" + ` file.
`

// sections gives the order of the page, and the heading for each package that declares codes.
var sections = [][2]string{
	{"internal/harvest/sip", "The harvest's folder"}, {"internal/jobcode", "Ingest and later jobs"}, {"internal/content/container", "Containers"},
	{"internal/content/wacz", "WACZ"}, {"internal/harvest/checksums", "Supplied checksums"}, {"internal/harvest/bagit", "Bags"},
	{"internal/content/migration", "Migration"}, {"internal/content/cdx", "Indexes"}, {"internal/content/text", "Text"}, {"internal/harvest/naming", "Names"},
	{"internal/harvest/heritrix", "Crawler logs and reports"}, {"internal/harvest/bibliography", "The library catalogue"},
	{"internal/harvest/curators", "The curators' list"}, {"validate", "Validation"},
}

func TestManualExplainsEveryCode(t *testing.T) {
	root := testenv.Root(t)
	rows := codeRows(t, root)
	page := manualHead
	for _, section := range sections {
		slices.Sort(rows[section[0]])
		page += "\n## " + section[1] + "\n\n| Code | Meaning and next step |\n|---|---|\n" + strings.Join(rows[section[0]], "")
		delete(rows, section[0])
	}
	for dir := range rows {
		t.Errorf("%s declares codes and has no section", dir)
	}

	path := filepath.Join(root, "docs", "findings.md")
	if *update {
		if err := os.WriteFile(path, []byte(page), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if current, _ := os.ReadFile(path); string(current) != page {
		t.Error("docs/findings.md is out of date; run go test ./internal/finding -update")
	}
}

// codeRows returns a table row for each constant of type finding.Code, by folder.
func codeRows(t *testing.T, root string) map[string][]string {
	rows, declared := map[string][]string{}, map[string]string{}
	err := fs.WalkDir(os.DirFS(root), ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(root, path), nil, parser.ParseComments)
		if err != nil {
			return err
		}
		for code, comment := range codesIn(file) {
			_, meaning, _ := strings.Cut(strings.Join(strings.Fields(comment), " "), ": ")
			if meaning == "" || declared[code] != "" {
				t.Errorf("%s: the code %s has no comment, or stands in %s too", path, code, declared[code])
				continue
			}
			declared[code] = path
			meaning = strings.NewReplacer("|", `\|`, "*", `\*`, "<", `\<`).Replace(strings.ToUpper(meaning[:1]) + meaning[1:])
			dir := filepath.Dir(path)
			rows[dir] = append(rows[dir], fmt.Sprintf("| `%s` | %s |\n", code, strings.Replace(meaning, "Harvest.xml", "harvest.xml", 1)))
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func codesIn(file *ast.File) map[string]string {
	comments := map[string]string{}
	for _, declaration := range file.Decls {
		group, _ := declaration.(*ast.GenDecl)
		if group == nil || group.Tok != token.CONST {
			continue
		}
		for _, spec := range group.Specs {
			constant := spec.(*ast.ValueSpec)
			if kind, _ := constant.Type.(*ast.SelectorExpr); kind != nil && kind.Sel.Name == "Code" {
				comments[strings.Trim(constant.Values[0].(*ast.BasicLit).Value, `"`)] = cmp.Or(constant.Doc, group.Doc).Text()
			}
		}
	}
	return comments
}
