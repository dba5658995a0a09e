# tipsim.yaml. The values that are set here are the defaults, and those behind
# a # are examples. "tipsim config" lists every key, and checks this file.

dir: ./site                 # the spool, accounts, users' files, and device folders
code_page: "037"            # or 1047, 1140, hercules

server:
  # An address beyond loopback, such as :4070, needs accounts: tipsim user add NAME
  rje: 127.0.0.1:4070
  ftp: 127.0.0.1:4180       # RFC 959, for today's clients; or off
  ftp_1972: 127.0.0.1:4183  # RFC 354 and 418; or off
  keep_output: 7d           # unclaimed output is then discarded
  limits:
    cards: 5000000          # in a job
    spool: 4GiB             # for a user
  files:
    quota: 2GiB             # for a user
  batch:
    cpu_time: 30s           # for a job
    # programs:
    #   - {name: PYTHON, command: [python3, "-"]}

# The hosts that the server may connect to, besides a user's own.
# hosts:
#   - {name: HOSTB, number: 16, address: 192.0.2.16, ftp: 21}

tip:
  address: 127.0.0.1
  base: 24000               # port n receives on TCP port base+2n, and sends on the next
  terminals: 127.0.0.1:4023
  speed: max                # or real, or a multiple such as 10x
  # With no devices: a reader on port 5, a punch on 6 and a printer on 7.
  # devices:
  #   - {port: 5, kind: reader, hopper: ./hopper, rje: {server: LOCAL, user: ann}}
  #   - {port: 6, kind: punch, stacker: ./cards}
  #   - {port: 7, kind: printer, stacker: ./paper, format: pdf}
  #   - {port: 8, kind: printer, serial: {device: /dev/ttyUSB0, baud: 9600, protocol: text, flow: xonxoff}}
  #   - {port: 9, kind: reader, hopper: ./mvs, dial: 127.0.0.1:3505}

decks:
  keypunch: "029"           # or 026, dec029

paper:
  separator: false          # a page with the job's name before each job
  bars: green               # or blue, plain
  size: fanfold             # or letter, a4
