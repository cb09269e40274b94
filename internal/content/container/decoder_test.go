package container

import (
	"compress/flate"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"

	"example.org/ltp/internal/spool"
)

func encode(encoding, body string) string {
	var out strings.Builder
	var w io.WriteCloser
	switch encoding {
	case "zlib":
		w = zlib.NewWriter(&out)
	case "flate":
		w, _ = flate.NewWriter(&out, flate.BestSpeed)
	case "br":
		w = brotli.NewWriter(&out)
	case "zstd":
		w, _ = zstd.NewWriter(&out)
	}
	_, _ = io.WriteString(w, body)
	_ = w.Close()
	return out.String()
}

func chunked(body string) string {
	return fmt.Sprintf("1;name=value\r\n%s\r\n%X \n%s\n0\r\nTrailer: x\r\n\r\n", body[:1], len(body)-1, body[1:])
}

func encoded(content, transfer, stored string) *Record {
	return &Record{HTTP: HTTP{Present: true, ContentEncoding: content, TransferEncoding: transfer}, Payload: spool.Bytes([]byte(stored))}
}

func TestBody(t *testing.T) {
	page, large := "<html>"+prose(5000), prose(bodyMemorySize+1)
	bomb := encode("br", strings.Repeat("\x00", 1<<20))
	d := NewDecoder(t.TempDir())
	defer d.Close()
	for name, c := range map[string]struct{ content, transfer, stored, want string }{
		"nothing":                 {"identity", "", page, page},
		"chunked":                 {"", "Chunked", chunked(page), page},
		"chunked and cut":         {"", "chunked", "3\r\none\r\n9\r\ntwo", "onetwo"},
		"gzip":                    {"GZIP", "", members(page), page},
		"gzip members, then junk": {"x-gzip", "", members(page[:9], page[9:]) + "\r\n", page},
		"gzip in chunks":          {"gzip", "chunked", chunked(members(page)), page},
		"zlib":                    {"deflate", "", encode("zlib", page), page},
		"raw deflate":             {"deflate", "", encode("flate", page), page},
		"brotli over gzip":        {"gzip, br", "", encode("br", members(page)), page},
		"zstd":                    {"zstd", "", encode("zstd", page), page},
		"beyond memory":           {"gzip", "chunked", chunked(members(large)), large},
		"says chunked":            {"gzip", "chunked", members(page), page},
		"says gzip":               {"gzip", "chunked", chunked(page), page},
		"says everything":         {"deflate, br, zstd, gzip", "chunked", page, page},
		"looks like a chunk":      {"", "chunked", "face\nof a text", "face\nof a text"},
		"gzip is cut at once":     {"gzip", "", members(page)[:12], members(page)[:12]},
		"cut in its first chunk":  {"", "chunked", "9\r\none", "one"},
		"says deflate":            {"deflate", "", "x^2 + y^2", "x^2 + y^2"},
		"bomb":                    {"br", "chunked", chunked(bomb), chunked(bomb)},
	} {
		body, err := d.Body(encoded(c.content, c.transfer, c.stored))
		if got := text(t, body); err != nil || got != c.want || d.Limited() != (name == "bomb") {
			t.Errorf("%s: got %.40q, %v, limited %v", name, got, err, d.Limited())
		}
	}
	if _, err := NewDecoder(filepath.Join(t.TempDir(), "missing")).Body(encoded("", "chunked", chunked(large))); err == nil {
		t.Error("no error without a scratch file")
	}
}

type unreadable struct{}

func (unreadable) ReadAt([]byte, int64) (int, error) { return 0, io.ErrClosedPipe }

func TestUnreadablePayloadIsAnError(t *testing.T) {
	r := &Record{HTTP: HTTP{ContentEncoding: "gzip"}, Payload: spool.File(unreadable{}, 100)}
	if _, err := NewDecoder("").Body(r); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

func FuzzBody(f *testing.F) {
	f.Add("gzip", chunked(members("text")))
	for encoding, name := range map[string]string{"zlib": "deflate", "br": "br", "zstd": "zstd"} {
		f.Add(name, encode(encoding, "text"))
	}
	d := NewDecoder(f.TempDir())
	defer d.Close()
	f.Fuzz(func(t *testing.T, encoding, stored string) {
		body, err := d.Body(encoded(encoding, "chunked", stored))
		if err != nil || body.Size() > maxBodyRatio*int64(len(stored)) {
			t.Errorf("%d bytes give %d, %v", len(stored), body.Size(), err)
		}
	})
}
