package report

import "time"

// Profile tells what the archive or a harvest holds.
type Profile struct {
	// Harvest is the ID of the harvest, or empty for the archive.
	Harvest    string `json:"harvest,omitempty"`
	Harvests   int    `json:"harvests"`
	Containers int    `json:"containers"`
	// Size counts the content of all versions of all packages, in one copy.
	Size          int64     `json:"size"`
	OldestCapture time.Time `json:"oldest_capture,omitzero"`
	// Payloads counts each once, also one that stands under several formats.
	Payloads     int64 `json:"payloads"`
	PayloadBytes int64 `json:"payload_bytes"`
	// Empty counts the payloads without bytes. They have no format, and are not unknown.
	Empty int64 `json:"empty"`
	// UnknownShare is the part of the other payloads that are unidentified, from 0 to 1.
	UnknownShare float64 `json:"unknown_share"`
	// Formats counts payloads, the unidentified under "UNKNOWN". It, TLDs and Unknown have the greatest count first.
	Formats []FormatCount `json:"formats"`
	TLDs    []DomainCount `json:"tlds"`
	Years   []YearCount   `json:"years"`
	// Unknown counts the unidentified payloads by the type that their server declared.
	Unknown []TypeCount `json:"unknown"`
	// Mismatched counts the payloads whose declared type contradicts their format. Mismatches has them
	// by type and format, the greatest count first.
	Mismatched int64          `json:"mismatched"`
	Mismatches []TypeMismatch `json:"mismatches"`
	// NotCompared counts the containers that release 1.0.0 identified last. Their payloads are in
	// neither Empty nor Mismatched until a sweep reads them.
	NotCompared int `json:"not_compared"`
	// Risks has the formats of the policy that are held, the earliest end of support first.
	Risks []FormatRisk `json:"risks"`
}

// DomainCount counts the captures in a top-level domain.
type DomainCount struct {
	TLD   string `json:"tld"`
	Count int64  `json:"count"`
}

// YearCount counts the harvests and containers whose first capture is of one year.
type YearCount struct {
	Year       int   `json:"year"`
	Harvests   int   `json:"harvests"`
	Containers int64 `json:"containers"`
	// Bytes is the size of the containers as they were found.
	Bytes int64 `json:"bytes"`
}

// TypeCount counts the payloads of one declared media type.
type TypeCount struct {
	MIME  string `json:"mime"`
	Count int64  `json:"count"`
	Bytes int64  `json:"bytes"`
}

// TypeMismatch counts the payloads of one format that were declared as a type that contradicts it.
type TypeMismatch struct {
	MIME string `json:"mime"`
	// PUID joins several PUIDs by commas. Name is that of the first.
	PUID  string `json:"puid"`
	Name  string `json:"name"`
	Count int64  `json:"count"`
	Bytes int64  `json:"bytes"`
}

// FormatRisk is a format of the policy, with how many payloads and container files are of it.
type FormatRisk struct {
	FormatCount
	Risk string `json:"risk,omitempty"`
	// SupportedUntil is a date such as 2030-12-31. Expired is set from the day after.
	SupportedUntil string `json:"supported_until,omitempty"`
	Expired        bool   `json:"expired"`
	Packages       int    `json:"packages"`
}
