package fsys

import (
	"testing"

	"golang.org/x/sys/unix"
)

func TestNetworkFileSystemsAreKnown(t *testing.T) {
	// The numbers are those of statfs(2).
	for name, c := range map[string]struct {
		magic uint32
		want  bool
	}{
		"NFS": {0x6969, true}, "FUSE": {0x65735546, true}, "Ceph": {0x00c36400, true}, "Lustre": {0x0bd00bd0, true},
		"ext4": {0xef53, false}, "tmpfs": {0x01021994, false},
	} {
		if got := isNetwork(&unix.Statfs_t{Type: int64(c.magic)}); got != c.want {
			t.Errorf("%s: %v", name, got)
		}
	}
}
