"""Small decks for comparing startjob with real shells: some written out, and others drawn from a seed."""

import random

CARDS = "PIES\n         0\nANGLES NUM     ANGLE BEAMWIDTH    WEIGHT\n         1                           $w\n"

BOURNE = [
    "if true; then echo a; else echo b; fi; if false; then echo c; elif false; then echo d; else echo e; fi",
    "if [ -f a.txt ]\nthen\n  echo file\nfi\n[ -d sub ] && echo folder\n[ -e no ] || echo no\n[ -s empty ] || echo 0",
    'x=; [ -z "$x" ] && echo z; [ -n "$x" ] || echo n; test a = a -a ! b = c && echo both; [ a != a -o 1 ] && echo or',
    "for o in -eq -ne -lt -le -gt -ge; do for n in 1 2 03; do [ $n $o 2 ] && echo $n $o; done; done; true",
    "true && false || echo a; false && echo b || echo c; true || echo d && echo e; ! false && echo f",
    "false || echo $?; sh -c 'exit 7' || echo $?; ! true; echo $?; if false; then :; fi; echo $?",
    "n=0; while [ $n -lt 3 ]; do n=$((n + 1)); echo $n; done; until [ $n = 0 ]; do n=$(($n - 1)); done; echo $n",
    "for a in 1 2 3; do for b in 1 2 3; do [ $b = 2 ] && continue 2; [ $a = 3 ] && break 2; echo $a$b; done; done",
    "while :; do echo once; break; done; for a; do echo $a; done; for a in; do echo never; done",
    "for f in a.txt b.usp c 7 '*'; do case $f in *.txt|*.usp) echo data;; [0-9]) echo digit;; \\*) echo star;;"
    " (?) echo one;; esac; done",
    "case x in\n  y) echo no\n  ;;\n  *)\n    echo default\nesac",
    "echo $((1 + 2 * 3)) $(((1 + 2) * 3)) $((-7 / 2)) $((-7 % 2)) $((1 < 2 && 0 || 5)) $((010 + 0x10)) $((1 ? 2 : 3))",
    "n=5; echo $((n += 2)) $n $((n << 1 | 1)) $((!n)) $((~n))",
    "c=export; $c A=1; 'export' B=2; C=3; \\unset C; sh -c 'echo $A $B'; echo ${C-gone}",
    'echo $#; for a in "$@"; do echo "[$a]"; done; shift; echo $# "$1"; set -- x y z; shift 2; echo "$*"',
    "e=; echo ${u:-d} ${e:-d} ${e-d}. ${u:+s}. ${v:=new} $v ${#v}",
    "f=dir/sub/name.tar.gz; echo ${f%.*} ${f%%.*} ${f#*/} ${f##*/} ${f%.usp}",
    "echo `echo a  b` \"`echo 'c  d'`\" $(echo e; echo f) \"$(printf 'g\\n\\n')\" $(echo $(echo h))x",
    'n=$(wc -l < a.txt); echo $n; for w in $(cat a.txt); do echo "<$w>"; done',
    "echo *.txt; echo ?.txt [a-b].* [!a].txt; echo sub/*; echo */; echo none* '*.txt' \\*.txt",
    "x=1\ncat <<END\n  $x `echo b` $(echo c) \\$x 'q' \"r\"\nEND\ncat <<'END' > f\n$x `no`\nEND",
    "cat <<-END | tr a-z A-Z\n\tone\n\t  two\n\tEND\nfor n in 1 2; do cat <<E\n$n\nE\ndone",
    "a=0; a=1 b=$a c=$(echo $b)$a sh -c 'echo $a $b $c $0' $a; echo $a ${b-unset}",
    "USPJOB_SU_BYTE_ORDER=big stackc -Nin.usp -Obig.su; stackc -Nin.usp -Ousual.su",
    "ls none 2> e1 || true; ls none 2>> e1 || true; ls none > e2 2>&1 || true; ls none 2>&1 | wc -l || true",
    "echo gone >&2; (echo out; echo err >&2) > o 2> e; (echo swapped >&2) 2>&1 > o2",
    "x=1; (x=2; cd sub; echo $x > inner); echo $x; ls; { x=3; echo a; } > group; echo $x",
    "for n in 3 1 2; do echo $n; done | sort; for n in 1 2; do echo $n; done > loop; if true; then cat; fi < a.txt",
    "(sleep 0.1; echo late > one) & echo two > two & wait; cat one two",
    "echo before; sh -c 'exit 1'; echo after",
    "if grep -q two a.txt; then exit 3; fi; echo no",
    "(exit 4) || echo $?; (exit 5); echo no",
    "true; false && true",
    "x=$(false) || echo failed; x=$(echo a); echo $x; [ $$ -gt 1 ] && echo pid",
    "for p in 2 4; do [ -f r$p ] || stackc -Nin.usp -pw$p | stat3d -AMEANr$p; done; ls r?",
    "if stackc -Nnone.usp -Oout 2> /dev/null; then echo made; else echo $?; fi",
    "w=2.\npiestkt -Nin.usp -Oout --cards - <<END\n" + CARDS + "END",
    'x=$(cat a.txt); echo "$x"; y=a$(printf \'b  c\')d; echo "$y"; export z=$(cat a.txt); sh -c \'echo "$z"\'',
    'files="*.txt"; for f in $files sub/$files; do echo "$f"; done; p=?; for f in $p.txt "$p".txt; do echo "$f"; done',
    'shift 2; [ -z "$1" ] && echo none; [ "$2" = "" -a -z "$never" ] && echo both; case $1 in "") echo empty;; esac',
    "for w in $(grep none a.txt); do echo $w; done; echo after",
    "echo a#b; echo c\\\nd",
    "stackc < in.usp > one & stackc -pw2 < in.usp > two &\nwait\ncmp -s one two || echo differ",
]

C_SHELL = [
    "if (1) then\n echo a\nelse\n echo b\nendif\nif (0) then\n echo c\nelse if (2 > 1) then\n echo d\nendif",
    "if (-e a.txt) echo e\nif (-f sub) echo f\nif (-d sub) echo d\nif (-z empty) echo z\nif (! -e none) echo none",
    'set x = ab\nif ($x == ab && $x != cd) echo same\nif ("$x" =~ a*) echo like\nif ($x !~ a? || 0) echo no',
    "foreach n (1 2 3)\n if ($n < 2) echo lt\n if ($n <= 2) echo le\n if ($n > 2) echo gt\n if ($n >= 2) echo ge\nend",
    "set x\necho $?x $?y\nunset x\nif (! $?x) set x = 4\necho $x",
    "true && echo a\nfalse || echo b\nfalse && echo c || echo d\ntrue || echo e && echo f",
    "@ n = 0\nwhile ($n < 3)\n @ n++\n echo $n\nend\n@ n--\n@ n += 5\n@ n *= 2\necho $n",
    "@ a = 1 + 2 * 3\n@ b = (1 + 2) * 3\n@ c = 7 / 2\n@ d = 7 % 4\n@ e = 10 - 3 - 2\necho $a $b $c $d $e",
    "foreach n (1 2 3 4)\n if ($n == 2) continue\n if ($n == 4) break\n echo $n\nend",
    "foreach f (a.txt b.usp c d)\nswitch ($f)\ncase *.txt:\ncase *.usp:\n echo data\n breaksw\ncase c:\n echo c\n"
    "default:\n echo other\n breaksw\nendsw\nend",
    'echo $#argv "$argv[2]" $1\nshift\necho $#argv "$argv[1]"',
    "set a = (x y z)\necho $a[2] $#a $a[2-3] $a[$#a]\nset a[2] = w\nshift a\necho $a\nset a = ($a v)\necho $a[*]",
    "set f = dir/sub/name.tar.gz\necho $f:r $f:e $f:h $f:t $f:t:r ${f:r}.x",
    'set n = `wc -l < a.txt`\necho $n\nset w = (`cat a.txt`)\necho $#w\nset l = ("`cat a.txt`")\necho $#l',
    "echo *.txt\nforeach f (?.txt sub/*)\n echo $f:t\nend\necho '*'",
    "echo before\necho none*\necho after",
    "rehash\nset nonomatch\necho none*",
    "set x = 1\ncat << END\n  $x `echo b` \\$x\nEND\ncat << 'END' > f\n$x\n'END'",
    "ls a.txt >& both\nsh -c 'echo e >&2' >>& both\nsh -c 'echo e >&2' |& tr e E\necho new >! b.txt",
    "set x = 1\n(set x = 2; cd sub; echo $x > inner)\necho $x; ls",
    "true\necho $status\nsh -c 'exit 3' || echo $status\nif ($$ > 1) echo pid",
    "if ($#argv != 1) then\n echo usage\n exit 2\nendif\necho no",
    "foreach p (2 4)\n if (! -e r$p) stackc -Nin.usp -pw$p -Or$p\nend\nls r?",
    "echo a\\\nb c#d\necho \"e\\\nf\" 'g\\\nh'\nstackc -Nin.usp -Oout.usp\\\n-S\nls out*",
    "setenv PATH /bin:/usr/bin\necho $path[2]\nset path = ($path /x)\necho $PATH\nsh -c 'echo $PATH'",
    "setenv A 1\nset A = 2\nset B = 3\necho $A\nsh -c 'echo $A $B'\nunset A\necho $A\nunsetenv A\necho $?A",
    "set A = 1\nsetenv A 2\necho $A\nunsetenv A\necho $A\nsh -c 'echo x$A'",
    "foreach n (1 2 3)\n if ($n == 2) break; echo $n\n echo next\nend",
    'shift\nshift\nif ("$1" == "") echo none\nif ($1 != x) echo other',
    "if ($home == $HOME && $user != '') echo same\nchdir sub\nls\nnice +5 sh -c nice\nnice echo plain",
    "set a = (1 2 3)\n@ a[2] = 7\nset i = 3\n@ a[$i] += 4\n@ a[1]++\necho $a",
    "set p = '*.txt'\nforeach f ($p)\n echo $f\nend",
    "set n = `expr 1 - 1`\necho $n",
    'piestkt -Nin.usp -Oout -piestkt.crd"\\\nPIES\\\n         0\\\n'
    'ANGLES\\\n         1                           2.\\\n"',
    "set w = 2.\npiestkt -Nin.usp -Oout --cards - << END\n" + CARDS + "END",
]


class Generator:
    """Draws statements once, and spells each for both shells. No command fails unless it is tested."""

    def __init__(self, seed, is_csh):
        self.chance, self.is_csh, self.loops = random.Random(seed), is_csh, 0

    def spelled(self, bourne, c_shell):
        return c_shell if self.is_csh else bourne

    def deck(self):
        start = [self.spelled(f"{name}={n}", f"set {name} = {n}") for n, name in enumerate("abc")]
        return "\n".join([*start, *self.block(3, False, 6), "echo $a $b $c", f"exit {self.chance.randrange(3)}"])

    def block(self, depth, in_loop, count=2):
        return [line for _ in range(self.chance.randint(1, count) + 1) for line in self.statement(depth, in_loop)]

    def operand(self):
        return self.chance.choice(["$a", "$b", "$c", str(self.chance.randrange(9))])

    def condition(self):
        if self.chance.random() < 0.25:
            return self.spelled("[ -f f{} ]", "(-f f{})").format(self.operand())
        word, sign = self.chance.choice([("-lt", "<"), ("-ge", ">="), ("-eq", "=="), ("!=", "!="), ("-gt", ">")])
        left, right, negated = self.operand(), self.operand(), self.chance.choice(["", "! "])
        return self.spelled(f"{negated}[ {left} {word} {right} ]", f"({negated}({left} {sign} {right}))")

    def statement(self, depth, in_loop):
        chance, spelled, name = self.chance, self.spelled, self.chance.choice("abc")
        kind = chance.randrange(11 if depth else 7)
        if kind == 0:
            sum_ = f"({self.operand()} {chance.choice('+*')} {self.operand()} + 1) % 7"
            return [spelled(f"{name}=$(({sum_}))", f"@ {name} = {sum_}")]
        if kind == 1:
            return [f"echo {self.operand()} \"${name}  x\" '${name}' {chance.choice(['>', '>>'])} f{self.operand()}"]
        if kind == 2:
            return [f"echo `echo {self.operand()}` *.txt | tr a-z A-Z"]
        if kind == 3:
            first, second = chance.choices(["true", "false", f"test {self.operand()} -lt 3"], k=2)
            return [f"{first} {chance.choice(['&&', '||'])} {second} && echo yes || echo no"]
        if kind == 4:
            return ["cat << END", f"  {self.operand()} *", "END"]
        if kind in (5, 6):
            action = chance.choice(["break", "continue"]) if in_loop and kind == 5 else f"echo {self.operand()}"
            return [spelled("if {}; then {}; fi", "if {} {}").format(self.condition(), action)]
        if kind == 7:
            lines = [spelled("if {}; then", "if {} then").format(self.condition()), *self.block(depth - 1, in_loop)]
            lines += [spelled("elif {}; then", "else if {} then").format(self.condition()), "echo second"]
            return [*lines, "else", *self.block(depth - 1, in_loop), spelled("fi", "endif")]
        if kind == 8:
            words = " ".join(self.operand() for _ in range(chance.randint(1, 3)))
            head = spelled(f"for {name} in {words}; do", f"foreach {name} ({words})")
            return [head, *self.block(depth - 1, True), spelled("done", "end")]
        if kind == 9:
            self.loops += 1
            n = f"n{self.loops}"
            head = spelled(
                f"{n}=0\nwhile [ ${n} -lt 2 ]; do\n{n}=$(({n} + 1))", f"@ {n} = 0\nwhile (${n} < 2)\n@ {n}++"
            )
            return [head, *self.block(depth - 1, True), spelled("done", "end")]
        lines = [spelled(f"case ${name} in", f"switch (${name})")]
        for pattern in ("[01]", "2", "*"):
            lines += [spelled(f"{pattern})", f"case {pattern}:"), *self.block(0, False, 1), spelled(";;", "breaksw")]
        return [*lines, spelled("esac", "endsw")]
