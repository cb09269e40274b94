package store

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"testing"
)

func TestReadingAFileProvesIt(t *testing.T) {
	for name, harm := range map[string]func(*testing.T, string){
		"changed": func(t *testing.T, path string) { flip(t, path) },
		"cut":     func(t *testing.T, path string) { check(t, os.Truncate(path, 1)) },
		"missing": func(t *testing.T, path string) { check(t, os.Remove(path)) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			file, _ := s.put(testID, first()).Files(1).Find("data/a.warc")
			var got bytes.Buffer
			check(t, file.CopyTo(t.Context(), &got))
			equal(t, "content", got.String(), first()["data/a.warc"])

			stopped, stop := context.WithCancel(t.Context())
			stop()
			if err := file.CopyTo(stopped, io.Discard); !errors.Is(err, context.Canceled) {
				t.Errorf("a stopped read gives %v", err)
			}

			harm(t, s.path(file.Entry))
			got.Reset()
			wantDamage(t, file.CopyTo(t.Context(), &got), s.path(file.Entry))
			if int64(got.Len()) >= file.Size {
				t.Error("the whole of a damaged file was given out")
			}
		})
	}
}
