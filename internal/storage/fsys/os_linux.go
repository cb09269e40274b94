package fsys

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteBack is only a hint: the sync that follows reports any failure.
func startWriteBack(f *os.File, offset, length int64) {
	_ = unix.SyncFileRange(int(f.Fd()), offset, length, unix.SYNC_FILE_RANGE_WRITE)
}

// DropCache makes the next read of a file's synced bytes come from the disk, not from memory.
func DropCache(f *os.File) {
	_ = unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED)
}

func blockSize(stat *unix.Statfs_t) uint64 { return uint64(stat.Frsize) }

func isNetwork(stat *unix.Statfs_t) bool {
	const lustre, gpfs, beegfs = 0x0bd00bd0, 0x47504653, 0x19830326
	switch uint32(stat.Type) {
	case unix.NFS_SUPER_MAGIC, unix.SMB_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC,
		unix.FUSE_SUPER_MAGIC, unix.CEPH_SUPER_MAGIC, lustre, gpfs, beegfs:
		return true
	}
	return false
}
