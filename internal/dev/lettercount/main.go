// Lettercount makes the table of letter frequencies for package charset, from the translated
// messages of the programs that are installed on a Debian system. It keeps no words, only counts.
//
//	go run ./internal/dev/lettercount /usr/share/locale > internal/content/charset/letters.tsv.gz
package main

import (
	"compress/gzip"
	"errors"
	"fmt"
	"log"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"unicode"

	"example.org/ltp/internal/dev/messages"
)

const (
	alphabetic = "ar be bg ca cs da de el es et fa fi fr ga he hr hu is it lt lv mk nb nl pl pt ro ru sk sl sq sr sv th tr uk"
	syllabic   = "ja ko zh_CN zh_TW"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: lettercount LOCALE-FOLDER")
	}
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(folder string) error {
	out, err := gzip.NewWriterLevel(os.Stdout, gzip.BestCompression)
	if err != nil {
		return err
	}
	for language := range strings.FieldsSeq(alphabetic + " " + syllabic) {
		texts, _, err := messages.Read(folder, language)
		if err != nil {
			return err
		}
		if len(texts) == 0 {
			return errors.New("no messages in the language " + language)
		}
		count := countPairs
		if slices.Contains(strings.Fields(syllabic), language) {
			count = countCharacters
		}
		counts := count(texts)
		for _, key := range slices.Sorted(maps.Keys(counts)) {
			fmt.Fprintf(out, "%s\t%s\t%.0f\n", language, key, counts[key]) // Close repeats an error
		}
	}
	return out.Close()
}

func isBeyondASCII(r rune) bool { return r > unicode.MaxASCII }

// legacyLetters are what writers of Romanian and Persian had to use in the code pages.
var legacyLetters = strings.NewReplacer("ș", "ş", "ț", "ţ", "ی", "ي")

// countPairs counts the pairs of letters in words that are not ASCII. A space stands for a word's ends.
func countPairs(texts []string) map[string]float64 {
	words := map[string]float64{}
	for _, text := range texts {
		text = legacyLetters.Replace(strings.ToLower(text))
		for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsMark(r) }) {
			if strings.ContainsFunc(word, isBeyondASCII) {
				words[word]++
			}
		}
	}
	counts := map[string]float64{}
	for word, times := range words {
		letters := []rune(" " + word + " ")
		for i := range len(letters) - 1 {
			counts[string(letters[i:i+2])] += math.Round(math.Sqrt(times)) // or the words of computing would outweigh all others
		}
	}
	return counts
}

func countCharacters(texts []string) map[string]float64 {
	counts := map[string]float64{}
	for _, text := range texts {
		for _, r := range text {
			if isBeyondASCII(r) && unicode.IsGraphic(r) {
				counts[string(r)]++
			}
		}
	}
	for character, times := range counts {
		counts[character] = math.Pow(times, 0.7) // for the same reason
	}
	return counts
}
