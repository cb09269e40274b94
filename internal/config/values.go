package config

import (
	"fmt"
	"strings"

	"example.org/ltp/internal/typed"
)

// rate is read_limit in the file, which is a number or a text such as "200MB".
type rate struct{ megabytes float64 }

func (r *rate) UnmarshalText(text []byte) (err error) {
	r.megabytes, err = typed.Rate(string(text))
	return err
}

func (s *Settings) serverPaths() []*string {
	paths := []*string{&s.TokenFile, &s.TLSCert, &s.TLSKey}
	for i := range s.Inbox {
		paths = append(paths, &s.Inbox[i])
	}
	return paths
}

func (s *Settings) expandHome() error {
	paths := append(s.serverPaths(), &s.Siegfried)
	for i := range s.Replicas {
		paths = append(paths, &s.Replicas[i])
	}
	for _, path := range paths {
		expanded, err := typed.Path(*path)
		if err != nil {
			return &Error{Place: fmt.Sprintf("the path %q in the settings", *path), Cause: err.Error()}
		}
		*path = expanded
	}
	return nil
}

// normalise brings what people type into the form in which it is compared.
func (s *Settings) normalise() error {
	s.Identifier = strings.ToLower(strings.TrimSpace(s.Identifier))
	for i, puid := range s.ContainerFormats {
		s.ContainerFormats[i] = typed.PUID(puid)
	}
	return s.expandHome()
}
