package repository

import (
	"fmt"

	"example.org/ltp/internal/storage/fsys"
)

// SpareRoom is what the journal and the catalog need; with less, the disk counts as full.
const SpareRoom = 4 << 20

// Disk is the file system that holds a repository.
type Disk struct {
	Dir       string
	FreeSpace func() (free, total uint64, err error)
}

// IsFull reports whether the disk is full now, or err says that it was. It looks at the disk too,
// since a database has its own words for that.
func (d Disk) IsFull(err error) bool {
	free, _, failure := d.FreeSpace()
	return fsys.IsDiskFull(err) || failure == nil && free < SpareRoom
}

// Explain adds the next step to the error of a full disk.
func (d Disk) Explain(err error) error {
	if !fsys.IsDiskFull(err) {
		return err
	}
	return fmt.Errorf("the disk of %s is full (%w); nothing is lost: free some space and run the command again", d.Dir, err)
}

// FullNotice tells why a worker waits.
func (d Disk) FullNotice() string {
	return fmt.Sprintf("the disk of %s is full; nothing is lost, and the work goes on when there is room", d.Dir)
}
