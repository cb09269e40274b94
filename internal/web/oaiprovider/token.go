package oaiprovider

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"regexp"
	"time"
)

// position is a list and how far a harvester has come in it. A resumption token holds all of it,
// so tokens never expire and any host of the repository can go on.
type position struct {
	Verb   verb      `json:"v"`
	Prefix string    `json:"p,omitempty"`
	Set    string    `json:"s,omitempty"`
	From   time.Time `json:"f,omitzero"`
	// Before is in seconds since 1970, because the end of 9999 is no time that JSON can hold.
	Before  *int64 `json:"b,omitempty"`
	AfterID string `json:"a"`
}

var packageIDSyntax = regexp.MustCompile(`^[\w.-]{1,128}$`)

// token starts with a checksum, so that a cut or mistyped one is not taken for another position.
func (p position) token() string {
	text, _ := json.Marshal(p) // strings, a number and a time from the catalog
	sum := binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(text))
	return base64.RawURLEncoding.EncodeToString(append(sum, text...))
}

func resume(req request) (position, error) {
	var p position
	data, err := base64.RawURLEncoding.DecodeString(req.token)
	if err != nil || len(data) < crc32.Size || json.Unmarshal(data[crc32.Size:], &p) != nil || p.token() != req.token ||
		p.Verb != req.verb || !packageIDSyntax.MatchString(p.AfterID) || p.Set != "" && !packageIDSyntax.MatchString(p.Set) {
		return p, refuse(badResumptionToken, "This is no token that %s gave out. Start the list again.", req.verb)
	}
	return p, nil
}
