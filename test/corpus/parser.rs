// Rust: enums, iterators, trait objects, floats parsed and printed, channels, and checked and wide arithmetic.
use std::collections::{BinaryHeap, VecDeque};
use std::sync::{mpsc, Arc, Mutex};

#[derive(Debug, Clone, PartialEq)]
enum Token { Number(f64), Operator(char), Word(String) }

fn tokens(text: &str) -> Vec<Token> {
    text.split_whitespace().map(|word| match word.parse() {
        Ok(number) => Token::Number(number),
        Err(_) if word.len() == 1 => Token::Operator(word.chars().next().unwrap()),
        Err(_) => Token::Word(word.to_uppercase()),
    }).collect()
}

fn main() {
    let text: String = (1..120_000u64).map(|i| format!("{} + é{} {:e} * ", i as f64 / 7.0, i % 97, i as f32 * 0.3)).collect();
    let (sender, receiver) = mpsc::channel();
    let total = Arc::new(Mutex::new(0i128));
    let shared = total.clone();
    let worker = std::thread::spawn(move || for token in receiver {
        if let Token::Number(number) = token { *shared.lock().unwrap() += (number * 1e20) as i128 / 12345 }
    });
    for token in tokens(&text) { sender.send(token).unwrap() }
    drop(sender);
    worker.join().unwrap();
    let steps: Vec<Box<dyn Fn(u32) -> Option<u32>>> = vec![Box::new(|x| x.checked_mul(3)), Box::new(|x| Some(x.rotate_left(5) ^ x.count_ones()))];
    let mut heap = BinaryHeap::new();
    let mut window = VecDeque::new();
    for i in 0..2_000_000u32 {
        window.push_back(steps[(i & 1) as usize](i.wrapping_mul(2654435761)).unwrap_or(i).saturating_sub(9));
        if window.len() > 16 { heap.push(window.iter().fold(0u32, |a, b| a.wrapping_add(*b))); window.pop_front(); }
        if heap.len() > 1000 { heap.pop(); }
    }
    println!("{} {:?} {:?}", total.lock().unwrap(), heap.peek(), &tokens(&text[..40])[..3]);
}
