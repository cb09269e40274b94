package pipeline

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/klauspost/compress/zstd"

	"example.org/ltp/pipeline/internal/aip"
)

func handmadeRecord(kind, name, block string, fields ...string) string {
	fields = append(fields, "WARC-Type: "+kind, "WARC-Record-ID: <urn:x:"+kind+name+">", "WARC-Target-URI: http://example.org/"+name)
	return fmt.Sprintf("WARC/1.0\r\n%s\r\nWARC-Date: 2024-01-02T03:04:05Z\r\nContent-Length: %d\r\n\r\n%s\r\n\r\n", strings.Join(fields, "\r\n"), len(block), block)
}

func TestPayloadsAreIdentifiedAsCaptured(t *testing.T) {
	const header, pdf = "HTTP/1.1 200 OK\r\n", "%PDF-1.4\n1 0 obj\n<<>>\nendobj\n%%EOF\n"
	var page bytes.Buffer
	packer := gzip.NewWriter(&page)
	fmt.Fprint(packer, "<!DOCTYPE html><html><head><title>Tides</title></head><body><p>High water at noon")
	must(t, packer.Flush())
	records := []string{
		handmadeRecord("response", "interim", "HTTP/1.1 100 Continue\r\n\r\n"+header+"\r\n"+pdf),
		handmadeRecord("response", "shifted", fmt.Sprintf("%sContent-Length: %d\r\n\r\n\r\n%s", header, len(pdf), pdf)),
		handmadeRecord("response", "segments", header+"\r\n"+pdf[:12], "WARC-Segment-Number: 1"),
		handmadeRecord("continuation", "segments", pdf[12:], "WARC-Segment-Number: 2", "WARC-Segment-Origin-ID: <urn:x:responsesegments>",
			fmt.Sprint("WARC-Segment-Total-Length: ", len(header+"\r\n"+pdf))),
		handmadeRecord("response", "cut", header+"Content-Encoding: gzip\r\n\r\n"+page.String()),
	}
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedFastest))
	must(t, err)
	var file []byte
	for _, record := range records {
		file = encoder.EncodeAll([]byte(record), file)
	}
	dir := filepath.Join(t.TempDir(), "captured")
	writeFile(t, filepath.Join(dir, "a.warc.zst"), file)

	a := openArchive(t, Options{})
	useRelease(t, a, "V118")
	stored := ingestOne(t, a, IngestOptions{Text: true}, dir).Containers[0]
	p, err := a.packages().Open(t.Context(), stored.ID)
	must(t, err)
	got := map[string]string{}
	for payload, err := range p.PayloadFormats(t.Context()) {
		must(t, err)
		got[filepath.Base(payload.URL)] = aip.PUIDKey(payload.PUIDs)
	}
	if diff := cmp.Diff(map[string]string{"interim": "fmt/18", "shifted": "fmt/18", "segments": "fmt/18", "cut": "fmt/471"}, got); diff != "" {
		t.Errorf("formats (-want +got):\n%s", diff)
	}
	text, _ := p.File(aip.Text)
	if content := readFile(t, contentPath(p, text)); !bytes.Contains(content, []byte("High water at noon")) {
		t.Errorf("the text is %q", content)
	}
	if layers := p.FileObjects()[0].Layers; len(layers) != 2 || aip.LayerKey(layers[1]) != "fmt/1355" || slices.Equal(layers[0], layers[1]) {
		t.Errorf("layers %v", layers)
	}
}
