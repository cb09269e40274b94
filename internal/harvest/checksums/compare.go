package checksums

import (
	"context"
	"hash"
	"io"
	"maps"
	"math"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
)

// TryOtherAlgorithms adds to a file's sums those that a list without a named algorithm may mean.
// It reads the file only if the usual algorithm gave another digest.
func TryOtherAlgorithms(claims []digests.Claim, sums digests.Sums, file io.Reader) error {
	hasher := digests.Hasher{}
	for _, claim := range claims {
		if _, met := claim.MetBy(sums); !met && claim.Guessed {
			for _, algorithm := range claim.Algorithms() {
				hasher.Add(algorithm)
			}
		}
	}
	maps.DeleteFunc(hasher, func(algorithm digests.Algorithm, _ hash.Hash) bool { return sums[algorithm] != "" })
	if len(hasher) == 0 {
		return nil
	}
	if _, err := io.Copy(hasher, file); err != nil {
		return err
	}
	maps.Copy(sums, hasher.Sums())
	return nil
}

// Compare returns an error finding for each claim that a file's digests contradict. TryOtherAlgorithms comes first.
func Compare(file string, claims []digests.Claim, actual digests.Sums) (findings []finding.Finding) {
	for _, claim := range claims {
		sum, computed := actual[claim.Algorithm]
		switch _, met := claim.MetBy(actual); {
		case met:
		case !computed:
			findings = append(findings, finding.Warnf(CodeUnchecked, "%s lists its %s, which ltp cannot compute", claim.List, claim.Algorithm).In(file))
		case claim.Guessed:
			findings = append(findings, finding.Errorf(CodeDiffers, "%s lists %s without naming the algorithm, and none that ltp knows gives this digest; "+
				"copy it again from the crawler", claim.List, claim.Digest).In(file))
		default:
			findings = append(findings, finding.Errorf(CodeDiffers,
				"its %s is %s, but %s lists %s; copy it again from the crawler", claim.Algorithm, sum, claim.List, claim.Digest).In(file))
		}
	}
	return findings
}

// FromStart returns a reader of the whole file that stops with the context.
func FromStart(ctx context.Context, file io.ReaderAt) io.Reader {
	return stoppable{ctx.Err, io.NewSectionReader(file, 0, math.MaxInt64)}
}

type stoppable struct {
	stopped func() error
	source  io.Reader
}

func (s stoppable) Read(p []byte) (int, error) {
	if err := s.stopped(); err != nil {
		return 0, err
	}
	return s.source.Read(p)
}
