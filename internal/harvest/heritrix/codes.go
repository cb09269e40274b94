package heritrix

import "example.org/ltp/internal/finding"

// Findings about a crawler's logs. None keeps a harvest from being stored.
const (
	// CodeIncomplete: the crawler's reports, logs and settings leave part of the description unknown. Add the files that the message names, if they exist.
	CodeIncomplete finding.Code = "crawl-description-incomplete"
	// CodeUnreadable: a report, settings file or log archive is damaged; it is stored as it is, but the description does without it. Copy it again if a sound copy exists.
	CodeUnreadable finding.Code = "crawl-log-unreadable"
	// CodeUnsafeName: a log archive has a member whose name or link leads out of its folder. ltp never unpacks it; take care if you do.
	CodeUnsafeName finding.Code = "log-archive-unsafe-name"
	// CodeTooLarge: a log archive expands beyond reason or holds too many crawls, so only its beginning was read. It is stored as it is; take care if you unpack it.
	CodeTooLarge finding.Code = "log-archive-too-large"
)
