// Package suggest finds the word that somebody probably meant to type.
package suggest

import "strings"

// Closest returns the known word nearest to a mistyped one, or "" when none is near.
func Closest(typed string, known []string) (closest string) {
	best := 2 + min(len(typed)/5, 2)
	for _, word := range known {
		if len(typed) > len(word)+best {
			continue
		}
		if d := distance(strings.ToLower(typed), strings.ToLower(word)); d < best {
			closest, best = word, d
		}
	}
	return closest
}

// distance counts the bytes to insert, delete, replace or swap to turn a into b.
func distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-2][j-2])
			default:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
