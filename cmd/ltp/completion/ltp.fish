# Completion of ltp for fish.

function __ltp_complete
    set -l words (commandline -opc)
    set -l typed (commandline -ct)
    set -l offer ($words[1] completion words -- $words[2..] "$typed" 2>/dev/null)
    set -l flag (string match -r -- '^--[^=]*=' "$typed")
    set -l path (string replace -r -- '^--[^=]*=' '' "$typed")
    switch "$offer[1]"
        case files
            # A command that fish does not know completes to file names.
            printf "$flag%s\n" (complete -C "__ltp_unknown $path")
        case folders
            printf "$flag%s\n" (complete -C "__ltp_unknown $path" | string match -- '*/')
        case words
            string join \n -- $offer[2..]
    end
end

complete -c ltp -f -a '(__ltp_complete)'
