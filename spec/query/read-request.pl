# Reads requests as lines of JSON, and prints what CGI::Simple makes of each. Bytes travel as Latin-1.
use strict;
use warnings;
use CGI::Simple;
use File::Temp qw(tempfile);
use JSON::PP;

my $json = JSON::PP->new->ascii;
open my $requests, '<', $ARGV[0] or die $!;
while (my $line = <$requests>) {
  my $request = $json->decode($line);
  utf8::downgrade($_) for $request->{body}, values %{ $request->{env} };
  my ($handle, $file) = tempfile(UNLINK => 1);
  print $handle $request->{body};
  close $handle;
  close STDIN;
  open STDIN, '<', $file or die $!;
  local %ENV = %{ $request->{env} };
  local $CGI::Simple::DISABLE_UPLOADS = 0;
  my $q = CGI::Simple->new;
  my $content = sub { my $upload = $q->upload($_[0]); local $/; scalar <$upload> };
  # Asking any other request for its uploads would set an error.
  my @files = ($ENV{CONTENT_TYPE} // '') =~ /^multipart/ ? $q->upload_info : ();
  print $json->encode({
    params => [map { [$_, [$q->param($_)]] } $q->param],
    urlParams => [map { [$_, [$q->url_param($_)]] } $request->{env}{QUERY_STRING} eq '' ? () : $q->url_param],
    cookies => [map { [$_, [$q->cookie($_)]] } sort $q->cookie],
    uploads => [map { [$_, 0 + $q->upload_info($_, 'size'), $q->upload_info($_, 'mime'), $content->($_)] } sort @files],
    queryString => $q->query_string,
    selfUrl => $q->self_url,
    header => $q->header(%{ $request->{header} }, -charset => 'utf-8'),
    cookie => $q->cookie(%{ $request->{cookie} })->as_string,
    error => $q->cgi_error,
  }), "\n";
}
