package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"

	"dra/internal/lab/load"
)

// Subscribers are numbered from firstNumber, so that all their identities are equally long.
const (
	identityPrefix = "sip:+"
	firstNumber    = 1555_000_000_000
	identitySuffix = "@" + realm
)

func identity(n int) string { return identityPrefix + strconv.Itoa(firstNumber+n) + identitySuffix }

// anyOf draws each request's identity at random from a number of subscribers.
func anyOf(subscribers int) load.Source {
	numbered := load.Numbered(identityPrefix, firstNumber, uint64(subscribers), identitySuffix)
	return func(dst []byte, _ uint64) []byte { return numbered(dst, rand.Uint64()) }
}

// writeSubscribers writes a subscriber file that deals its rows to the pools in turn.
func writeSubscribers(path string, subscribers int, pools ...string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	rows := bufio.NewWriter(file)
	for n := range subscribers {
		_, _ = rows.WriteString(identity(n) + "," + pools[n%len(pools)] + "\n") // Flush reports the error
	}
	return errors.Join(rows.Flush(), file.Close())
}

// keptIndex returns the path of an index in a folder, with every subscriber in pool east. It builds
// the index unless an earlier run has.
func keptIndex(ctx context.Context, dra binary, folder string, subscribers int, progress io.Writer) (string, error) {
	const config = "{host: dra.ims.test, realm: ims.test, listen: ['tcp://127.0.0.1:0'], mode: redirect, pools: {east: [{host: hss1.ims.test}]}}"
	home, err := filepath.Abs(filepath.Join(folder, fmt.Sprint("index-", subscribers)))
	if err != nil {
		return "", err
	}
	index := filepath.Join(home, "slf.db")
	if _, err := os.Stat(index); err == nil {
		return index, nil
	}
	fmt.Fprintf(progress, "Building an index of %s subscribers\n", grouped(float64(subscribers)))
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return "", err
	}
	draft, err := os.MkdirTemp(folder, "draft") // so that an interrupted build is never taken for an index
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(draft)
	rows := filepath.Join(draft, "subscribers.csv")
	if err := errors.Join(os.WriteFile(filepath.Join(draft, "dra.yaml"), []byte(config), 0o600), writeSubscribers(rows, subscribers, "east")); err != nil {
		return "", err
	}
	if err := dra.run(ctx, draft, "slf", "import", "subscribers.csv"); err != nil {
		return "", err
	}
	return index, errors.Join(os.Remove(rows), os.Rename(draft, home))
}
