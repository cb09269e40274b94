// Package units words sizes and counts for people.
package units

import (
	"fmt"
	"strconv"
)

// Bytes gives a size in decimal units, such as "1.5 GB".
func Bytes(size int64) string {
	if size < 1000 {
		return fmt.Sprintf("%d B", size)
	}
	value := float64(size) / 1000
	prefixes := "kMGTPE"
	for value >= 999.95 {
		value /= 1000
		prefixes = prefixes[1:]
	}
	return fmt.Sprintf("%.1f %cB", value, prefixes[0])
}

// Number groups the digits of a count, such as "18,204".
func Number[T int | int64](n T) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Count gives a number with its noun, which must take its plural by "s".
func Count[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}

// Age words a number of seconds in whole minutes, hours or days.
func Age(seconds int64) string {
	const minute, hour, day = 60, 60 * 60, 24 * 60 * 60
	switch {
	case seconds >= 2*day:
		return Count(seconds/day, "day")
	case seconds >= 2*hour:
		return Count(seconds/hour, "hour")
	case seconds < minute:
		return "less than a minute"
	}
	return Count(seconds/minute, "minute")
}
