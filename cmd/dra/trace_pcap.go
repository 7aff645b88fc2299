package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"dra/internal/pcap"
	"dra/internal/trace"
)

// captureMode keeps subscribers' data from the machine's other users.
const captureMode = 0o600

// A capture is where --pcap writes.
type capture struct {
	packets *pcap.Writer
	close   func() error
}

func openCapture(path string, stdout io.Writer) (*capture, error) {
	to, closeFile := stdout, func() error { return nil }
	if path != "-" {
		file, err := createPrivate(path)
		if err != nil {
			return nil, err
		}
		to, closeFile = file, file.Close
	}
	packets, err := pcap.NewWriter(to)
	if err != nil {
		return nil, errors.Join(err, closeFile())
	}
	return &capture{packets, closeFile}, nil
}

func createPrivate(path string) (*os.File, error) {
	if _, err := os.Stat(path + ".lock"); err == nil {
		return nil, fmt.Errorf("%s is an index, with a lock file beside it; give the capture another name", path)
	}
	// A file that exists would keep its mode. A named pipe or a device should.
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		if err := os.Chmod(path, captureMode); err != nil {
			return nil, err
		}
	}
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, captureMode)
}

func (c *capture) write(e trace.Exchange) error {
	if err := c.packets.WriteMessage(e.Time, e.ClientAddress, e.AgentAddress, e.Request); err != nil {
		return err
	}
	return c.packets.WriteMessage(e.Answered(), e.AgentAddress, e.ClientAddress, e.Answer)
}
