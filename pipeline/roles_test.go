package pipeline

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"example.org/ltp/fixtures"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/premis"
)

func TestAFurtherPREMISObjectIsNoDamage(t *testing.T) {
	dir, paths := newHarvest(t, fixtures.Harvest{ARC: true})
	a := openArchive(t, Options{})
	harvest := ingestOne(t, a, IngestOptions{}, dir)
	id := harvest.Containers[0].ID
	p, err := a.packages().Open(t.Context(), id)
	must(t, err)
	draft, err := a.packages().Begin(t.Context(), id, journal.Harvest{ID: harvest.ID, Name: harvest.Name}, p)
	must(t, err)
	defer draft.Close()
	further := premis.Object{ID: "AAA_sorts_first", OriginalName: "other", Layers: []premis.Layer{{}}}
	draft.Technical.SetObjects(append(draft.Technical.Objects(), further))
	entry, err := draft.Store(t.Context(), "Add an object")
	must(t, errors.Join(err, a.ledger.Record(t.Context(), entry)))

	useTinyRelease(t, a)
	swept := sweep(t, a, SweepOptions{})
	text, err := a.AddText(t.Context())
	if must(t, err); swept.Updated != 1 || text.Updated != 1 {
		t.Errorf("the sweep gives %+v, and text %+v", swept, text)
	}
	if got := showPackage(t, a, id).Description[0]; got.Text != filepath.Base(paths[0]) {
		t.Errorf("the original is described as %+v", got)
	}
}

func TestWhatIsNotThereIsErrNotFound(t *testing.T) {
	a := openArchive(t, Options{})
	harvest := ingestOne(t, a, IngestOptions{}, namedHarvest(t, "known", 2))
	_, show := a.Show(t.Context(), "unknown")
	_, status := a.Status(t.Context(), "unknown")
	_, list := a.List(t.Context(), ListOptions{Harvest: "unknown"})
	_, version := a.Export(t.Context(), harvest.ID, t.TempDir(), ExportOptions{Version: 9})
	payloads := a.Payloads(t.Context(), "unknown", nil, nil)
	for i, err := range []error{show, status, list, version, payloads} {
		if !errors.Is(err, ErrNotFound) {
			t.Errorf("call %d gives %v", i, err)
		}
	}
	must(t, os.RemoveAll(a.repo.Store.Dir(harvest.ID)))
	if _, err := a.Show(t.Context(), harvest.ID); errors.Is(err, ErrNotFound) || CauseOf(err) != Content {
		t.Errorf("a lost package is damage, and gives %v", err)
	}
}
