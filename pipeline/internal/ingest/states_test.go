package ingest

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"strings"
	"testing"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
)

func TestChangeFollowsTheTable(t *testing.T) {
	for _, c := range []struct {
		from journal.State
		event
		want journal.State // empty if the change is refused
	}{
		{journal.Queued, started, journal.Running},
		{journal.Running, stored, journal.Stored},
		{journal.Staged, committed, journal.Stored},
		{journal.Held, queued, journal.Queued},
		{journal.Stored, skipped, ""},
		{journal.Skipped, stored, ""},
		{journal.Held, started, ""},
		{journal.Queued, stored, ""},
	} {
		container := catalog.Container{Container: journal.Container{State: c.from}}
		err := change(&container, c.event)
		if refused := err != nil; refused != (c.want == "") || refused && container.State != c.from || !refused && container.State != c.want {
			t.Errorf("%s, then %s: got %s, %v", c.from, c.event, container.State, err)
		}
	}
}

func TestOnlyTheTableSetsAState(t *testing.T) {
	files, _ := filepath.Glob("../*/*.go")
	places := token.NewFileSet()
	var setters []string
	for _, name := range files {
		file, err := parser.ParseFile(places, name, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(file) {
			if assignment, is := node.(*ast.AssignStmt); is && !strings.HasSuffix(name, "_test.go") && setsState(assignment) {
				setters = append(setters, places.Position(node.Pos()).String())
			}
		}
	}
	if len(setters) != 1 || !strings.Contains(setters[0], "states.go") {
		t.Errorf("a state is set in %q; call change instead", setters)
	}
}

func setsState(assignment *ast.AssignStmt) bool {
	for _, target := range assignment.Lhs {
		if field, is := target.(*ast.SelectorExpr); is && field.Sel.Name == "State" {
			return true
		}
	}
	return false
}
