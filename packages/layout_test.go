package packages

import "testing"

// The expected values are from Python's uuid and hashlib.
func TestIdentifiers(t *testing.T) {
	for want, got := range map[string]string{
		"f4961309-a125-5aec-930b-cd9239544811": HarvestID("V6M_2017-10-05"),
		"ae0ac3a8-5198-5d54-bcc7-d6fcf54c976f": ContainerID("harvest-1", "ž.warc.gz"),
		"d1af1bf57fa2dc79d266dcb22f707339":     importHash("harvest-1", "ž.warc.gz"),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
