package journal

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"example.org/ltp/internal/storage/fsys"
)

const taggedFile = "20260101T000000Z-aaaaaaaa-bbbbbbbbbbbb.jsonl"

func writtenLines(tb testing.TB, count int) [][]byte {
	dir := tb.TempDir()
	writer := NewWriter(fsys.OS{}, dir, FolderTagFrom(dir))
	defer writer.Close()
	var name string
	for n := range count {
		var err error
		if name, err = writer.Append(Entry{Time: time.Unix(int64(n+1), 0), Release: &Release{Name: fmt.Sprint("V", n)}}); err != nil {
			tb.Fatal(err)
		}
	}
	content, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil || FolderOf(name) != FolderTagFrom(dir) {
		tb.Fatalf("%s: %v", name, err)
	}
	return bytes.SplitAfter(content, []byte("\n"))[:count]
}

func TestEveryChangeBeforeTheLastLineShows(t *testing.T) {
	sound := writtenLines(t, 5)
	if damaged, err := CopyValid(io.Discard, bytes.NewReader(bytes.Join(sound, nil)), taggedFile); damaged != 0 || err != nil {
		t.Fatalf("%d lines of a sound file are damaged (%v)", damaged, err)
	}
	rapid.Check(t, func(t *rapid.T) {
		lines := slices.Clone(sound)
		i := rapid.IntRange(0, len(lines)-2).Draw(t, "line")
		switch rapid.SampledFrom([]string{"flip", "remove", "swap", "strip"}).Draw(t, "harm") {
		case "flip":
			lines[i] = slices.Clone(lines[i])
			lines[i][rapid.IntRange(0, len(lines[i])-1).Draw(t, "byte")] ^= 1 << rapid.IntRange(0, 7).Draw(t, "bit")
		case "remove":
			lines = slices.Delete(lines, i, i+1)
		case "swap":
			lines[i], lines[i+1] = lines[i+1], lines[i]
		case "strip":
			body, _, _ := bytes.Cut(lines[i], []byte(prevMember))
			lines[i] = slices.Concat(body, []byte("}\n"))
		}
		if damaged, err := CopyValid(io.Discard, bytes.NewReader(bytes.Join(lines, nil)), taggedFile); damaged == 0 || err != nil {
			t.Fatalf("no damage shows (%v)", err)
		}
	})
}

// FuzzCopyValid checks that whatever is salvaged is a sound file.
func FuzzCopyValid(f *testing.F) {
	f.Add(bytes.Join(writtenLines(f, 3), nil), true)
	f.Add([]byte(`{"time":"2026-01-01T00:00:00Z","release":{"name":"V1"}}`+"\nrot\n"), false)
	f.Fuzz(func(t *testing.T, content []byte, tagged bool) {
		name := "old.jsonl"
		if tagged {
			name = taggedFile
		}
		var salvaged bytes.Buffer
		if _, err := CopyValid(&salvaged, bytes.NewReader(content), name); err != nil {
			t.Fatal(err)
		}
		if damaged, err := CopyValid(io.Discard, &salvaged, name); damaged > 0 || err != nil {
			t.Errorf("%d salvaged lines are damaged (%v)", damaged, err)
		}
	})
}
