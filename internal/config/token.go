package config

import (
	"fmt"
	"os"
	"strings"

	"example.org/ltp/internal/usertext"
)

// ServerToken returns the token that guards the server: Token, or else the text of TokenFile.
// It is empty if neither is set. No error quotes it.
func (s *Settings) ServerToken() (string, error) {
	token := s.Token
	place := "token"
	if token == "" && s.TokenFile == "" {
		return "", nil
	}
	if token == "" {
		place = s.TokenFile
		content, err := os.ReadFile(s.TokenFile)
		if err == nil {
			token, err = usertext.Decode(content)
		}
		if err != nil {
			return "", &Error{Place: "token_file", Cause: fmt.Sprintf("%v; name a text file that holds the token", err)}
		}
	}
	token = strings.TrimSpace(token)
	if token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", &Error{Place: place, Cause: "the token must be one word of ASCII letters, digits and punctuation; `openssl rand -hex 24` makes one"}
	}
	return token, nil
}
