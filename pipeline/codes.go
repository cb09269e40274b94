package pipeline

import "example.org/ltp/internal/finding"

const (
	// codeNoSpace: the repository's disk has too little room for the harvest, so nothing was stored. Free some space and run the command again.
	codeNoSpace finding.Code = "no-space"
	// codeOtherHarvest: a harvest with this identifier is stored, and the folder shares no container with it. Give --name if it is another harvest, or --add if it is more of the same.
	codeOtherHarvest finding.Code = "harvest-exists"
	// codeNameTaken: a container of this name is stored with other content. Accept it to store it as a new version, or skip it.
	codeNameTaken finding.Code = "name-taken"
	// codeFinished: a container that was stored while still open has been finished, and is stored as a new version. Nothing needs doing.
	codeFinished finding.Code = "open-container-finished"
	// codeVanished: a container was there when the harvest was planned, and is gone. Put it back and retry, or skip it.
	codeVanished finding.Code = "container-vanished"
	// codeChanged: a container changed while it was read, so nothing was stored. Wait until the crawler or the copy has finished; it is tried again.
	codeChanged finding.Code = "container-changed"
	// codeSystem: a disk, the database or another part of the system failed. It is tried again, and held after three failures; mend the cause and retry.
	codeSystem finding.Code = "system-failure"
	// codeStoredDamaged: a stored package is lost or damaged, so nothing can be added to it. Run ltp audit and ltp repair, then the command again.
	codeStoredDamaged finding.Code = "stored-package-damaged"
	// codeFormatRefused: the container's format is not among the container_formats of ltp.toml. Change the setting and retry, or accept or skip it.
	codeFormatRefused finding.Code = "format-not-accepted"
	// codeMigrationFailed: the WARC made from an ARC does not read back as the ARC. Retry; accepting it keeps the ARC at the level "preservation".
	codeMigrationFailed finding.Code = "migration-unverified"
	// codeMigrationPartial: a damaged ARC was accepted, so its WARC holds only what could be read. The ARC is kept whole; nothing needs doing.
	codeMigrationPartial finding.Code = "migration-partial"
	// codeIdentification: a payload reached a limit of the matcher or made it fail, so its format may be less exact. The payload is stored whole; nothing needs doing.
	codeIdentification finding.Code = "identification-incomplete"
	// codeDecodingLimit: a payload would expand past 1 GiB or 1,000 times its size, so its stored bytes were identified. Nothing needs doing.
	codeDecodingLimit finding.Code = "decoding-limit"
	// codeSupplied: the SIP lacked a file, and ltp supplied it. Nothing needs doing.
	codeSupplied finding.Code = "sip-part-supplied"
	// codeSharedName: two containers, or one and another's migration, have the same file name, so the harvest's index is ambiguous for them. Each package's own index is exact.
	codeSharedName finding.Code = "index-name-shared"
	// codeCuratorsLeftOut: the file given as --curators lies in the harvest's folder, and is not stored because it may hold personal data. Nothing needs doing.
	codeCuratorsLeftOut finding.Code = "curators-file-left-out"
	// codeFolderGone: the harvest's folder cannot be read any more, so its package was closed with the files stored earlier. Nothing needs doing.
	codeFolderGone finding.Code = "harvest-folder-gone"
	// codeUnreadable: a file to be identified cannot be read. Check its path and permissions.
	codeUnreadable finding.Code = "file-unreadable"
)
