// Package jobcode declares the finding codes of the pipeline's jobs. Queries need them too.
package jobcode

import "example.org/ltp/internal/finding"

const (
	// NoSpace means: the repository's disk has too little room for the harvest, so nothing was stored. Free some space and run the command again.
	NoSpace finding.Code = "no-space"
	// OtherHarvest means: a harvest with this identifier is stored, and the folder shares no container with it. Give --name if it is another harvest, or --add if it is more of the same.
	OtherHarvest finding.Code = "harvest-exists"
	// NameTaken means: a container of this name is stored with other content. Accept it to store it as a new version, or skip it.
	NameTaken finding.Code = "name-taken"
	// Finished means: a container that was stored while still open has been finished, and is stored as a new version. Nothing needs doing.
	Finished finding.Code = "open-container-finished"
	// Vanished means: a container was there when the harvest was planned, and is gone. Put it back and retry, or skip it.
	Vanished finding.Code = "container-vanished"
	// Changed means: a container changed while it was read, so nothing was stored. Wait until the crawler or the copy has finished; it is tried again.
	Changed finding.Code = "container-changed"
	// System means: a disk, the database or another part of the system failed. It is tried again, and held after three failures; fix the cause and retry.
	System finding.Code = "system-failure"
	// StoredDamaged means: a stored package is lost or damaged, so nothing can be added to it. Run ltp audit and ltp repair, then the command again.
	StoredDamaged finding.Code = "stored-package-damaged"
	// FormatRefused means: the container's format is not among the container_formats of ltp.toml. Change the setting and retry, or accept or skip it.
	FormatRefused finding.Code = "format-not-accepted"
	// MigrationFailed means: the WARC made from an ARC or a WACZ does not read back as the original. Retry; accepting it keeps the original at the level "preservation".
	MigrationFailed finding.Code = "migration-unverified"
	// MigrationPartial means: a damaged ARC was accepted, so its WARC holds only what could be read. The ARC is kept whole; nothing needs doing.
	MigrationPartial finding.Code = "migration-partial"
	// Identification means: a payload reached a limit of the matcher or made it fail, so its format may be less exact. The payload is stored whole; nothing needs doing.
	Identification finding.Code = "identification-incomplete"
	// DecodingLimit means: a payload would expand past 1 GiB or 1,000 times its size, so its stored bytes were identified. Nothing needs doing.
	DecodingLimit finding.Code = "decoding-limit"
	// Supplied means: the SIP lacked a file, and ltp supplied it. Nothing needs doing.
	Supplied finding.Code = "sip-part-supplied"
	// SharedName means: two containers, or one and another's migration, have the same file name, so the harvest's index is ambiguous for them. Each package's own index is exact.
	SharedName finding.Code = "index-name-shared"
	// CuratorsLeftOut means: the file given as --curators lies in the harvest's folder, and is not stored because it may hold personal data. Nothing needs doing.
	CuratorsLeftOut finding.Code = "curators-file-left-out"
	// FolderGone means: the harvest's folder cannot be read any more, so its package was closed with the files stored earlier. Nothing needs doing.
	FolderGone finding.Code = "harvest-folder-gone"
	// Unreadable means: a file to be identified cannot be read. Check its path and permissions.
	Unreadable finding.Code = "file-unreadable"
)

// HarvestFailed means: a worker failed three times to store the harvest's own package, so the harvest left the queue. Fix the cause and submit it again.
const HarvestFailed finding.Code = "harvest-package-failed"
