package units

import "testing"

func TestWording(t *testing.T) {
	for want, got := range map[string]string{
		"999 B": Bytes(999), "1.0 kB": Bytes(1000), "1.0 MB": Bytes(999_990), "9.2 EB": Bytes(1<<63 - 1),
		"-123,456": Number(-123456), "1,234,567": Number(1234567), "1 file": Count(1, "file"), "0 files": Count(0, "file"),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
