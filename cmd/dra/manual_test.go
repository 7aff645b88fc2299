package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestManualIsListedAndItsLinksLeadSomewhere(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Error(err)
		}
		return string(text)
	}
	const readme = "../../README.md"
	link, heading, punctuation := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`), regexp.MustCompile(`(?m)^#+ (.*)`), regexp.MustCompile(`[^\w -]`)
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, page := range append(pages, readme) {
		if page != readme && !strings.Contains(read(readme), "(docs/"+filepath.Base(page)+")") {
			t.Errorf("the README does not list %s", page)
		}
		for _, l := range link.FindAllStringSubmatch(read(page), -1) {
			target, anchors := page, map[string]bool{"": true}
			if l[1] != "" {
				target = filepath.Join(filepath.Dir(page), l[1])
			}
			if l[2] != "" {
				for _, h := range heading.FindAllStringSubmatch(read(target), -1) {
					anchors[strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-")] = true
				}
			}
			if _, err := os.Stat(target); err != nil || !anchors[l[2]] {
				t.Errorf("%s: %s leads nowhere", page, l[0])
			}
		}
	}
}
