package container

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"example.org/ltp/internal/dev/testenv"
	"example.org/ltp/internal/finding"
)

func readTable(t *testing.T, elems ...string) (rows [][]string) {
	t.Helper()
	for line := range strings.Lines(string(corpusFile(t, elems...))) {
		rows = append(rows, strings.Split(strings.TrimSuffix(line, "\n"), "\t"))
	}
	return rows[1:]
}

func corpusFile(t *testing.T, elems ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(testenv.Data(t, append([]string{"corpus", "containers"}, elems...)...))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func tableRow(r *Record) []string {
	number := func(n int64, present bool) string {
		if !present {
			return "-"
		}
		return strconv.FormatInt(n, 10)
	}
	var uri strings.Builder
	for _, c := range []byte(r.URI) {
		if c < ' ' || c >= 0x7f {
			fmt.Fprintf(&uri, "%%%02X", c)
		} else {
			uri.WriteByte(c)
		}
	}
	if r.URI == "" {
		uri.WriteString("-")
	}
	return []string{
		number(r.Offset, r.Offset >= 0), number(r.Length, r.Length >= 0), r.Type, uri.String(), r.Timestamp(),
		number(int64(r.HTTP.Status), r.HTTP.Present && r.Type != "request"),
		SHA1Digest(r.PayloadSHA1).Text, number(r.Block.Size(), true),
	}
}

// scanTable gives the record table of a file, and checks that ReadAt agrees with it.
func scanTable(t *testing.T, data []byte) (Summary, [][]string) {
	single := NewRecordReader(bytes.NewReader(data), t.TempDir())
	defer single.Close()
	var table [][]string
	summary, err := Scan(t.Context(), bytes.NewReader(data), Options{}, func(r *Record) error {
		table = append(table, tableRow(r))
		if r.Offset < 0 || r.Segment.Number == 1 { // ReadAt joins segments.
			return nil
		}
		again, err := single.ReadAt(r.Offset)
		if err == nil && !cmp.Equal(tableRow(again), tableRow(r)) {
			t.Errorf("ReadAt gives %v, Scan %v", tableRow(again), tableRow(r))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range summary.Findings {
		t.Log(f)
	}
	return summary, table
}

// laterWarnings lists the files with a finding that the table of the corpus does not know of.
var laterWarnings = map[string]finding.Code{
	"damaged/example-digest.warc":                CodeDuplicateID, // one request, four times
	"damaged/arc-v2-hello-world.arc":             CodeBodyCut,     // no blank line ends the header
	"warc/browsertrix-http-return-codes.warc.gz": CodeBodyCut,     // the browser dropped four bodies
	"example-iana.warc":                          CodeDuplicateID, // two warcinfo records
}

func checkLaterWarnings(t *testing.T, name string, summary Summary) {
	t.Helper()
	for _, code := range []finding.Code{CodeDuplicateID, CodeBodyCut, CodeIncompleteHuffman, CodeSegmentLength, CodeInfoEncoding} {
		if finding.Has(summary.Findings, code) != (laterWarnings[name] == code) {
			t.Errorf("%s is wrongly present or absent", code)
		}
	}
}

func TestModernCorpusIsNotDamaged(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Data(t, "corpus", "modern"), "*.warc*"))
	if len(paths) == 0 {
		t.Fatal("no containers")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			summary, _ := scanTable(t, data)
			checkLaterWarnings(t, filepath.Base(path), summary)
			if summary.Verdict() == Damaged {
				t.Error("damaged")
			}
		})
	}
}

func TestCorpus(t *testing.T) {
	for _, want := range readTable(t, "expected", "containers.tsv") {
		name, format, compression, records, verdict := want[0], want[3], want[4], want[5], want[7]
		if name == "damaged/example-digest.warc" { // Its block digests match, so no byte is lost or changed.
			verdict = "warnings"
		}
		t.Run(name, func(t *testing.T) {
			data := corpusFile(t, name)
			summary, table := scanTable(t, data)
			checkLaterWarnings(t, name, summary)
			if summary.Version == "" {
				summary.Version = "1 (no filedesc)"
			}
			got := fmt.Sprint(summary.Format, " ", summary.Version, " ", summary.Compression, " ", summary.Records, " ", summary.Verdict())
			if want := strings.Join([]string{format, compression, records, verdict}, " "); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
			if sniffed, err := Sniff(bytes.NewReader(data)); sniffed != summary.Format || err != nil {
				t.Errorf("Sniff = %v, %v", sniffed, err)
			}
			if want[7] != "damaged" {
				if diff := cmp.Diff(readTable(t, "expected", "records", filepath.Base(name)+".tsv"), table); diff != "" {
					t.Errorf("record table (-want +got):\n%s", diff)
				}
			}
		})
	}
}
