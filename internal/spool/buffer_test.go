package spool

import (
	"bytes"
	"io"
	"os"
	"testing"
)

func TestBufferHoldsTheSameBytesInMemoryAndOnDisk(t *testing.T) {
	dir := t.TempDir()
	buffer := NewBuffer(dir, 8)
	defer buffer.Close()
	for _, text := range []string{"longer than the limit", "short", "spills over again"} {
		buffer.Reset()
		for _, c := range []byte(text) {
			if _, err := buffer.Write([]byte{c}); err != nil {
				t.Fatal(err)
			}
		}
		data := buffer.Data()
		if _, inMemory := data.InMemory(); inMemory != (len(text) <= 8) {
			t.Errorf("%q: in memory = %v", text, inMemory)
		}
		var whole bytes.Buffer
		if _, err := data.WriteTo(&whole); err != nil || whole.String() != text {
			t.Errorf("got %q, %v; want %q", &whole, err, text)
		}
		part, err := io.ReadAll(data.Slice(1, 5).Slice(1, 3).Reader())
		if err != nil || string(part) != text[2:4] {
			t.Errorf("slice = %q, %v; want %q", part, err, text[2:4])
		}
	}
	if left, _ := os.ReadDir(dir); len(left) != 0 {
		t.Errorf("scratch files are visible: %v", left)
	}
}
