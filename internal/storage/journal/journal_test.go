package journal

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.org/ltp/internal/storage/fsys"
)

func TestAnyPathReadsBackExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := Path(rapid.SliceOf(rapid.Byte()).Draw(t, "path"))
		text, err := json.Marshal(want)
		var got Path
		if err != nil || json.Unmarshal(text, &got) != nil || got != want {
			t.Fatalf("%q became %s, then %q (%v)", want, text, got, err)
		}
	})
}

func TestReadReportsDamagedLinesAndWaitsForAnUnfinishedOne(t *testing.T) {
	dir := t.TempDir()
	writer := NewWriter(fsys.OS{}, dir, FolderTagFrom(dir))
	name, err := writer.Append(Entry{Time: time.Now(), Release: &Release{Name: "V118"}})
	if err != nil || writer.Close() != nil {
		t.Fatal(err)
	}
	path := filepath.Join(dir, name)
	line, _ := os.ReadFile(path)
	if err := os.WriteFile(path, slices.Concat(line, []byte("rot\n"), line, line[:20]), 0o600); err != nil {
		t.Fatal(err)
	}

	batch, err := Read(t.Context(), fsys.OS{}, path, 0)
	size := int64(len(line))
	if err != nil || len(batch.Entries) != 2 || batch.Entries[1].Release.Name != "V118" {
		t.Fatalf("batch = %+v, %v", batch, err)
	}
	if !slices.Equal(batch.Damaged, []int64{size}) || batch.End != 2*size+4 {
		t.Errorf("damaged = %v, end = %d", batch.Damaged, batch.End)
	}
}
