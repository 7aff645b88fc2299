package main

import (
	"net"

	"github.com/spf13/cobra"
)

func newPipeCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "pipe ADDRESS TARGET",
		Short: "Copy bytes between each client and a connection of its own to a target",
		Args:  cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			listener, err := net.Listen("tcp", args[0])
			if err != nil {
				return err
			}
			return serveEach(cmd.Context(), listener, func(client net.Conn) {
				server, err := net.Dial("tcp", args[1])
				if err != nil {
					cmd.PrintErrln(err)
					return
				}
				go carry(client, server)
				carry(server, client)
			})
		},
	}
}

// carry reads and writes, as any agent must. io.Copy would splice, and so never see the bytes.
func carry(to, from net.Conn) {
	defer to.Close()
	buffer := make([]byte, bufferSize)
	for {
		n, err := from.Read(buffer)
		if err == nil {
			_, err = to.Write(buffer[:n])
		}
		if err != nil {
			return
		}
	}
}
