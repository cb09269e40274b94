package fsys

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// hanging is a disk on which every read waits until the test ends.
type hanging struct {
	OS
	until context.Context
}

type hangingReader struct {
	Reader
	until context.Context
}

func (h hanging) Open(ctx context.Context, path string) (Reader, error) {
	file, err := h.OS.Open(ctx, path)
	return hangingReader{file, h.until}, err
}

func (r hangingReader) ReadAt([]byte, int64) (int, error) {
	<-r.until.Done()
	return 0, io.EOF
}

func TestNoReadWaitsForEver(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	content := bytes.Repeat([]byte("0123456789"), 60_000)
	if err := os.WriteFile(path, content, 0o644); err != nil {
		t.Fatal(err)
	}
	read := func(ctx context.Context, files FS) ([]byte, error) {
		file, err := WithTimeout(files, time.Hour).Open(ctx, path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		got := make([]byte, len(content)+1)
		n, err := file.ReadAt(got, 0)
		return got[:n], err
	}
	if got, err := read(t.Context(), OS{}); !errors.Is(err, io.EOF) || !bytes.Equal(got, content) {
		t.Errorf("a working disk gives %d bytes and %v", len(got), err)
	}
	synctest.Test(t, func(t *testing.T) {
		if _, err := read(t.Context(), hanging{until: t.Context()}); !errors.Is(err, ErrStalled) || !strings.Contains(err.Error(), path) {
			t.Errorf("a hanging disk gives %v", err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := read(ctx, hanging{until: t.Context()}); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("a stopped read gives %v", err)
		}
	})
}
