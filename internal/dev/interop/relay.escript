#!/usr/bin/env escript
%% A Diameter relay on Erlang/OTP.
%% Arguments: HOST REALM NEXT-HOP TW-MILLISECONDS LISTEN-ADDRESS [ADDRESS-TO-DIAL...]
-module(relay).
-mode(compile).

-include_lib("diameter/include/diameter.hrl").

-export([main/1]).
%% The callbacks of diameter_app. Each takes the next hop's name as an extra argument.
-export([peer_up/4, peer_down/4, handle_request/4, pick_peer/5, prepare_request/4,
         prepare_retransmit/4, handle_answer/5, handle_error/5]).

-define(RELAY_APPLICATION, 16#ffffffff).
-define(DESTINATION_HOST, 293).

main([Host, Realm, NextHop, Tw, Listen | Dial]) ->
    {ok, _} = application:ensure_all_started(diameter),
    ok = diameter:start_service(?MODULE, identity(Host, Realm) ++ relaying(list_to_binary(NextHop))),
    Timers = [{watchdog_timer, list_to_integer(Tw)}, {connect_timer, 1000}],
    [connect(endpoint(Address), Timers) || Address <- Dial],
    listen(endpoint(Listen), Timers),
    timer:sleep(infinity).

identity(Host, Realm) ->
    [{'Origin-Host', Host},
     {'Origin-Realm', Realm},
     {'Product-Name', "Erlang/OTP"},
     {'Vendor-Id', 0},
     {'Auth-Application-Id', [?RELAY_APPLICATION]}].

%% The first three options are the manual's advice for speed. The common dictionary makes the
%% stack judge base messages by RFC 6733, where its default is RFC 3588.
relaying(NextHop) ->
    [{decode_format, none},
     {string_decode, false},
     {traffic_counters, false},
     {application, [{alias, common}, {dictionary, diameter_gen_base_rfc6733}, {module, [?MODULE, NextHop]}]},
     {application, [{alias, relay}, {dictionary, diameter_gen_relay}, {module, [?MODULE, NextHop]}]}].

endpoint(Address) ->
    [Text, Port] = string:split(Address, ":"),
    {ok, IP} = inet:parse_address(Text),
    {IP, list_to_integer(Port)}.

listen({IP, Port}, Timers) ->
    transport(listen, [{ip, IP}, {port, Port}, {reuseaddr, true}, {backlog, 128}], Timers).

connect({IP, Port}, Timers) ->
    transport(connect, [{raddr, IP}, {rport, Port}], Timers).

transport(Role, Socket, Timers) ->
    Options = [{transport_module, diameter_tcp}, {transport_config, [{nodelay, true} | Socket]} | Timers],
    {ok, _} = diameter:add_transport(?MODULE, {Role, Options}).

peer_up(_Service, Peer, State, _NextHop) -> report(up, Peer), State.

peer_down(_Service, Peer, State, _NextHop) -> report(down, Peer), State.

report(Event, {_, #diameter_caps{origin_host = {_, Host}}}) -> io:format("~s ~s~n", [Event, Host]).

handle_request(#diameter_packet{avps = Avps}, _Service, _Peer, NextHop) ->
    Named = [{host, Host} || #diameter_avp{code = ?DESTINATION_HOST, vendor_id = undefined, data = Host} <- Avps],
    {relay, [{filter, {first, Named ++ [{host, NextHop}]}}]}.

pick_peer([Best | _], _Remote, _Service, _State, _NextHop) -> {ok, Best}.

prepare_request(Request, _Service, _Peer, _NextHop) -> {send, Request}.

prepare_retransmit(Request, _Service, _Peer, _NextHop) -> {send, Request}.

handle_answer(Answer, _Request, _Service, _Peer, _NextHop) -> Answer.

handle_error(Reason, _Request, _Service, _Peer, _NextHop) -> {error, Reason}.
