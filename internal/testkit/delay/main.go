//go:build linux

// Command delay is a proxy that makes a server on this machine seem far away. It takes TCP
// connections on loopback, and passes them on to a Unix socket. It prints its port, and
// runs until it is killed.
//
//	delay EACH-WAY SOCKET
package main

import (
	"context"
	"fmt"
	"log"
	"net"
	"os"
	"runtime"
	"sync"
	"time"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: delay EACH-WAY SOCKET, such as: delay 1ms /tmp/.s.PGSQL.5432")
	}
	eachWay, err := time.ParseDuration(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	listener, err := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		log.Fatal(err)
	}
	// The proxy shares its cores with what is measured. A second thread would only spin.
	runtime.GOMAXPROCS(1)
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	fmt.Println(port)
	log.Fatal(serve(context.Background(), listener, os.Args[2], eachWay))
}

// serve passes connections on until the listener is closed.
func serve(ctx context.Context, listener *net.TCPListener, socket string, eachWay time.Duration) error {
	for {
		client, err := listener.AcceptTCP()
		if err != nil {
			return err
		}
		go func() {
			if err := connect(ctx, client, socket, eachWay); err != nil {
				log.Print(err)
			}
		}()
	}
}

// connect joins a client to the server, until both have finished.
func connect(ctx context.Context, client *net.TCPConn, socket string, eachWay time.Duration) error {
	defer client.Close()
	server, err := new(net.Dialer).DialUnix(ctx, "unix", nil, &net.UnixAddr{Net: "unix", Name: socket})
	if err != nil {
		return err
	}
	defer server.Close()
	out, err := newLine(eachWay)
	if err != nil {
		return err
	}
	defer out.close()
	back, err := newLine(eachWay)
	if err != nil {
		return err
	}
	defer back.close()

	var directions sync.WaitGroup
	directions.Go(func() { out.carry(client, server) })
	directions.Go(func() { back.carry(server, client) })
	directions.Wait()
	return nil
}
